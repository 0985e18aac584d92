"""Anybody's city model, made fit for the page: one level of detail, true to scale."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.io.citymodels.read import read_model
from roofnet.io.citymodels.stored import StoredBuilding
from roofnet.io.citymodels.stored_scenery import StoredScenery
from roofnet.io.files import reading
from roofnet.io.systems import is_true_to_scale, parse, split
from roofnet.model.building import Attribute, Building
from roofnet.model.face import Face
from roofnet.model.shapes import shape_of_code
from roofnet.model.terrain import TerrainPatch
from roofnet.model.units import Units

# The system that degrees are taken to be in if their file names none.
_WORLD = "EPSG:4326"

_Projection = Callable[[Floats], Floats]
"""A function from the (n, 3) corners of a ring in a model's system to corners in metres across."""


def features_to_show(path: Path, say: Callable[[str], None]) -> Iterator[Building | TerrainPatch]:
    """Yield a model's terrain, and its buildings with their finest level as `faces`, all true to scale.

    A model in degrees or in Mercator is projected about its first building. `say` is told of lost images.
    """
    scenery = StoredScenery(path)
    projection = None
    is_first = True
    for stored in read_model(path):
        with reading(path):
            if is_first and stored.building._all_faces:
                projection = _local_map(stored.building)
                is_first = False
                for patch in scenery.read(stored.frame):
                    yield _projected_patch(patch, projection)
            building = _at_finest_level(scenery.textured(stored.building), projection)
        yield replace(building, attributes=_attributes(stored))
    if scenery.lost_images:
        say(
            f"Warning: {len(scenery.lost_images)} images, such as {min(scenery.lost_images)}, are damaged or "
            "are not in the model's folder, so their surfaces stay plain"
        )


def _projected_patch(patch: TerrainPatch, projection: _Projection | None) -> TerrainPatch:
    """Return a patch of terrain in a projection, or as it is if there is none."""
    if projection is None:
        return patch
    return replace(patch, vertices=projection(patch.vertices), _units=Units(1.0, patch._units.up))


def _at_finest_level(building: Building, projection: _Projection | None) -> Building:
    """Return a building whose `faces` are its LoD2, or else its finest level, projected if need be."""
    installations = [
        replace(item, faces=_projected(item.faces, projection)) for item in building.installations
    ]
    return replace(
        building,
        faces=_projected(building._finest_faces, projection),
        installations=tuple(installations),
        parts=tuple(_at_finest_level(part, projection) for part in building.parts),
        lower_lods={},
        _other_lods={},
    )


def _projected(faces: Sequence[Face], projection: _Projection | None) -> tuple[Face, ...]:
    """Return faces in a projection, or as they are if there is none."""
    if projection is None:
        return tuple(faces)
    return tuple(
        Face(
            face.kind, tuple(map(projection, face.rings)), Units(1.0, face._units.up), _texture=face._texture
        )
        for face in faces
    )


def _local_map(building: Building) -> _Projection | None:
    """Return a projection about a building whose system is not true to scale, and otherwise None."""
    import pyproj

    face = building._all_faces[0]
    crs = building.crs
    if crs is None and face._is_in_degrees:
        crs = _WORLD
    if crs is None:
        return None
    plan, _ = split(parse(crs))
    if is_true_to_scale(plan):
        return None
    to_degrees = pyproj.Transformer.from_crs(plan, 4979, always_xy=True)
    longitude, latitude, _ = to_degrees.transform(*face.rings[0][0])
    local = pyproj.CRS(proj="tmerc", lon_0=longitude, lat_0=latitude, datum="WGS84").to_3d()
    to_local = pyproj.Transformer.from_crs(plan, local, always_xy=True)
    return lambda ring: np.column_stack(to_local.transform(ring[:, 0], ring[:, 1], ring[:, 2], errcheck=True))


def _attributes(stored: StoredBuilding) -> dict[str, Attribute]:
    """Return the attributes that the page shows, with a roof shape for another program's roof type."""
    attributes = dict(stored.building.attributes)
    if "fit_rmse" in attributes or "reason" in attributes:
        return attributes
    # The reader's status says only whether there is geometry. Nobody has judged this building's fit.
    if attributes["status"] in ("ok", "failed"):
        del attributes["status"]
    if code := attributes.get("roofType", stored.roof_type):
        attributes["roofType"] = code
        shape = shape_of_code(str(code))
        attributes.setdefault("roof_shape", f"code {code}" if shape is None else shape)
    return attributes

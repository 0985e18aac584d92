"""Anybody's city model, made fit for the page: one level of detail, true to scale."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.io.citymodels.read import read_model
from roofnet.io.citymodels.stored import StoredBuilding
from roofnet.io.files import reading
from roofnet.io.systems import is_true_to_scale, parse, split
from roofnet.model.building import Attribute, Building
from roofnet.model.face import Face
from roofnet.model.shapes import shape_of_code


def buildings_to_show(path: Path) -> Iterator[Building]:
    """Yield a model's buildings, each at its finest level and true to scale."""
    to_metres, has_geometry = None, False
    for stored in read_model(path):
        building = replace(stored.building, faces=tuple(stored.finer_faces) or stored.building.faces)
        building = _with_faces(building, _drawable)
        with reading(path):
            if building.faces and not has_geometry:
                to_metres, has_geometry = _local_map(building, is_gml="json" not in path.suffix.lower()), True
            building = _with_faces(building, to_metres) if to_metres else building
        yield replace(building, attributes=_attributes(stored, building))


def _with_faces(building: Building, change: Callable[[Sequence[Face]], tuple[Face, ...]]) -> Building:
    """Change the faces of each of a building's solids. One without LoD2 starts from its finest level."""
    return replace(
        building,
        faces=change(building._finest_faces),
        installations=tuple(replace(body, faces=change(body.faces)) for body in building.installations),
        parts=tuple(_with_faces(part, change) for part in building.parts),
        lower_lods={},
    )


def _drawable(faces: Sequence[Face]) -> tuple[Face, ...]:
    """Return the faces without the rings that have fewer than three corners."""
    return tuple(
        replace(face, rings=tuple(ring for ring in face.rings if len(ring) > 2))
        for face in faces
        if face.rings and len(face.rings[0]) > 2
    )


def _local_map(building: Building, *, is_gml: bool) -> Callable[[Sequence[Face]], tuple[Face, ...]] | None:
    """Return a projection about this building for a model in degrees or Mercator, and else None."""
    import pyproj

    if not building.crs or is_true_to_scale(plan := split(parse(building.crs))[0]):
        return None
    corner = building.faces[0].rings[0][0]
    # GML has the latitude first, and CityJSON the longitude, unless the numbers show otherwise.
    is_swapped = plan.is_geographic and abs(corner[0]) <= 90 and (is_gml or abs(corner[1]) > 90)
    axes = [1, 0, 2] if is_swapped else [0, 1, 2]
    longitude, latitude, _ = pyproj.Transformer.from_crs(plan, 4979, always_xy=True).transform(*corner[axes])
    local = pyproj.CRS(proj="tmerc", lon_0=longitude, lat_0=latitude, datum="WGS84").to_3d()
    transformer = pyproj.Transformer.from_crs(plan, local, always_xy=True)

    def project(ring: Floats) -> Floats:
        x, y, z = ring[:, axes].T
        return np.column_stack(transformer.transform(x, y, z, errcheck=True))

    return lambda faces: tuple(replace(face, rings=tuple(map(project, face.rings))) for face in faces)


def _attributes(stored: StoredBuilding, shown: Building) -> dict[str, Attribute]:
    """Return the attributes that the page shows, with a roof shape for another program's roof type."""
    attributes = dict(shown.attributes)
    if "fit_rmse" in attributes or "reason" in attributes:
        return attributes
    # The reader's status says only whether there is geometry. Nobody has judged this building's fit.
    if attributes["status"] in ("ok", "failed"):
        del attributes["status"]
    if code := attributes.get("roofType", stored.roof_type):
        attributes["roofType"] = code
        attributes.setdefault("roof_shape", shape_of_code(str(code)) or f"code {code}")
    return attributes

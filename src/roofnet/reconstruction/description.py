"""A model as a `Building`: in the scan's coordinates, with its attributes and lower levels of detail."""

import logging
from dataclasses import replace

import numpy as np

from roofnet.errors import ReconstructionError
from roofnet.geometry.outline import bounding_rectangle
from roofnet.model.building import GRID_DECIMALS, Attribute, Building, Installation
from roofnet.model.cloud import BuildingCloud, Scan
from roofnet.model.face import Face
from roofnet.model.roof import Roof
from roofnet.reconstruction.outline.walls import wall_plan
from roofnet.reconstruction.quality.assessment import assess
from roofnet.reconstruction.quality.uncertainty import with_angle_errors
from roofnet.reconstruction.selection.model import Model
from roofnet.reconstruction.solid.extrude import Solid, valid_solid
from roofnet.reconstruction.solid.lods import one_level, outline_level, stepped_levels
from roofnet.reconstruction.solid.overhang import overhanging_solid, typical_overhang
from roofnet.reconstruction.superstructures.detection import Superstructure, seat_all
from roofnet.reconstruction.superstructures.uncertainty import size_errors
from roofnet.settings import Settings

_log = logging.getLogger(__name__)

Verdict = tuple[str, str]
"""A status other than "ok", and its reason."""


def describe(
    model: Model, scan: Scan, count: int, settings: Settings, verdict: Verdict | None = None
) -> Building:
    """`count` is that of the scan's usable points. The checks add their reasons to any `verdict`."""
    cloud, roof, solid, distances = model.cloud, model.roof, model.solid, model.distances[model.cloud.is_roof]
    # The search measures only to the tops, and as far as a cut-off.
    is_far = distances >= cloud.inlier_distance
    distances[is_far] = model.exact_distances(cloud.roof_points.compress(is_far, axis=0))
    explained = int(np.count_nonzero(distances < cloud.inlier_distance)) / len(distances)
    seated = list(seat_all(model.superstructures, solid))
    assessment = assess(solid, [part for _, part in seated], cloud)
    verdict = _verdict(verdict, explained, assessment.faults, settings)
    solid = replace(
        solid, attributes=[{**a, **b} for a, b in zip(solid.attributes, assessment.faces, strict=True)]
    )
    dimensions, overhang = _dimensions(solid, float(cloud.origin[2])), {}
    if cloud.keeps_eaves:
        walls = cloud.walls or wall_plan(roof, solid.outline, cloud)
        overhang["overhang"] = depth = typical_overhang(solid.outline, walls)
        solid = overhanging_solid(roof, solid, walls) if depth else solid
    proposal = next(iter(cloud.proposals.items()), None)
    attributes: dict[str, Attribute] = {
        "source_id": scan.source_id,
        **({"status": verdict[0], "reason": verdict[1]} if verdict else {"status": "ok"}),
        "method": roof.method,
        "roof_shape": roof.shape,
        **({"network_shape": proposal[0], "network_confidence": proposal[1]} if proposal else {}),
        **roof.parameters,
        **dimensions,
        "volume": solid.volume,
        **overhang,
        "outline_source": "footprint" if cloud.footprint and not scan.is_traced else "points",
        "ground_source": cloud.ground.source,
        "fit_rmse": float(distances @ distances / len(distances)) ** 0.5,
        "fit_share": explained,
        **assessment.measures,
        "point_count": count,
        "points_dropped": len(scan.points) - count,
        "point_density": cloud.scanned_density,
        **({"warning": scan.warning} if scan.warning else {}),
    }
    installations = tuple(_installation(*pair, cloud, scan) for pair in seated)
    lower = {
        str(lod): _lower_level(lod, model, scan)
        for lod in settings.lods
        if lod < "2" and not cloud.keeps_eaves
    }
    return Building(
        solid.faces(cloud.origin, scan.units), _round_all(attributes), scan.crs, installations, (), lower
    )


def _lower_level(lod: str, model: Model, scan: Scan) -> tuple[Face, ...]:
    cloud = model.cloud
    if lod == "0":
        return outline_level(model.solid.faces(cloud.origin, scan.units))
    if lod == "1.3":
        try:
            return _flat_faces(stepped_levels(model.roof, cloud.roof_points), cloud, scan)
        except ReconstructionError as error:
            _log.debug("level 1.3 has no steps: %s", error)
    return _flat_faces(one_level(model.roof, cloud.roof_points), cloud, scan)


def _flat_faces(roof: Roof, cloud: BuildingCloud, scan: Scan) -> tuple[Face, ...]:
    return valid_solid(roof, cloud.ground.height).faces(cloud.origin, scan.units)


def _installation(found: Superstructure, solid: Solid, cloud: BuildingCloud, scan: Scan) -> Installation:
    width, length = bounding_rectangle(solid.points, found.body.plan.angle, 0)[3:]
    attributes: dict[str, Attribute] = {
        "installation_type": found.body.kind,
        "width": width,
        "length": length,
        "height": float(np.ptp(solid.points[:, 2])),
        "volume": solid.volume,
        **size_errors(found.body, len(found.rows), cloud),
        "point_count": len(found.rows),
        **({} if found.body.row is None else {"row": found.body.row}),
    }
    solid = with_angle_errors(solid, cloud.points.take(found.rows, axis=0), cloud.tolerance)
    return Installation(found.body.kind, solid.faces(cloud.origin, scan.units), _round_all(attributes))


def _verdict(
    given: Verdict | None, explained: float, faults: list[str], settings: Settings
) -> Verdict | None:
    if given:
        return given[0], "; ".join([given[1], *faults])
    if explained < settings.good_fit_share:
        faults = [f"the model explains {explained:.0%} of the roof points", *faults]
    return ("poor_fit", "; ".join(faults)) if faults else None


def _dimensions(solid: Solid, datum: float) -> dict[str, Attribute]:
    heights = solid.points[:, 2] + datum
    floor, ridge = float(heights.min()), float(heights.max())
    return {
        "ground_height": floor,
        "eave_height": float(heights[heights > floor].min()),
        "ridge_height": ridge,
    }


def _round_all(attributes: dict[str, Attribute]) -> dict[str, Attribute]:
    return {name: _round(value) for name, value in attributes.items()}


def _round(value: Attribute) -> Attribute:
    # Adding zero turns -0.0 into 0.0.
    return round(float(value), GRID_DECIMALS) + 0.0 if isinstance(value, float) else value

"""A model as a `Building`: in the scan's coordinates, with its attributes and lower levels of detail."""

import logging
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from roofnet.errors import ReconstructionError
from roofnet.geometry.arrays import Floats
from roofnet.geometry.outline import bounding_rectangle
from roofnet.model.building import OUTPUT_DECIMALS, Attribute, Building, Installation
from roofnet.model.cloud import BuildingCloud, Scan
from roofnet.model.face import Face
from roofnet.model.roof import Roof
from roofnet.reconstruction.outline.walls import wall_plan
from roofnet.reconstruction.quality.assessment import assess
from roofnet.reconstruction.quality.uncertainty import with_angle_errors
from roofnet.reconstruction.selection.model import Model
from roofnet.reconstruction.solid.extrude import Solid, valid_solid
from roofnet.reconstruction.solid.lods import flatten_to_one_height, flatten_to_steps, footprint_faces
from roofnet.reconstruction.solid.overhang import overhanging_solid, typical_overhang
from roofnet.reconstruction.superstructures.detection import Superstructure, seat_all
from roofnet.reconstruction.superstructures.uncertainty import size_errors
from roofnet.settings import Settings

_log = logging.getLogger(__name__)


class Verdict(NamedTuple):
    """A building's status if that is not "ok", and the reason for it in plain words."""

    status: str
    reason: str


def describe(
    model: Model, scan: Scan, point_count: int, settings: Settings, verdict: Verdict | None = None
) -> Building:
    """Check a model against its cloud, and return it as a building with its attributes.

    `point_count` is the number of the scan's usable points. `verdict` is what earlier stages have found
    wrong, and the checks add their own reasons to it.
    """
    cloud = model.cloud
    distances = _roof_point_distances(model)
    fit_share = int(np.count_nonzero(distances < cloud.inlier_distance)) / len(distances)
    seated = list(seat_all(model.superstructures, model.solid))
    assessment = assess(model.solid, [body for _, body in seated], cloud)
    verdict = _final_verdict(verdict, fit_share, assessment.faults, settings)

    face_attributes = zip(model.solid.attributes, assessment.faces, strict=True)
    solid = replace(model.solid, attributes=[{**own, **measured} for own, measured in face_attributes])
    heights = _heights(solid, float(cloud.origin[2]))
    overhang = None
    if cloud.keeps_eaves:
        solid, overhang = _with_overhang(model.roof, solid, cloud)

    attributes = _identity(model, scan, verdict)
    attributes |= model.roof.parameters
    attributes |= heights
    attributes["volume"] = solid.volume
    if overhang is not None:
        attributes["overhang"] = overhang
    attributes["outline_source"] = "footprint" if cloud.footprint and not scan.is_traced else "points"
    attributes["ground_source"] = cloud.ground.source
    attributes["fit_rmse"] = float(distances @ distances / len(distances)) ** 0.5
    attributes["fit_share"] = fit_share
    attributes |= assessment.measures
    attributes["point_count"] = point_count
    attributes["points_dropped"] = len(scan.points) - point_count
    attributes["point_density"] = cloud.scanned_density
    if scan.warning:
        attributes["warning"] = scan.warning

    installations = tuple(_installation(found, body, cloud, scan) for found, body in seated)
    # The lower levels stand on the walls, so they come from a model that does not keep its eaves.
    coarse_lods = [] if cloud.keeps_eaves else [lod for lod in settings.lods if lod < "2"]
    lower_lods = {str(lod): _lower_level(lod, model, scan) for lod in coarse_lods}
    faces = solid.faces(cloud.origin, scan.units)
    return Building(faces, _rounded(attributes), scan.crs, installations, lower_lods=lower_lods)


def flagged(building: Building, reason: str) -> Building:
    """Return a building with one more reason to doubt it, which makes one that was `ok` a `poor_fit`."""
    attributes = dict(building.attributes)
    if building.status == "ok":
        attributes |= {"status": "poor_fit", "reason": reason}
    elif building.faces:
        attributes["reason"] = f"{attributes['reason']}; {reason}"
    return replace(building, attributes=attributes)


def _roof_point_distances(model: Model) -> Floats:
    """Return each roof point's distance from the model, in metres."""
    cloud = model.cloud
    distances = model.distances[cloud.is_roof]
    # The search measured only to the tops, and only as far as a cut-off.
    is_far = distances >= cloud.inlier_distance
    distances[is_far] = model.exact_distances(cloud.roof_points.compress(is_far, axis=0))
    return distances


def _final_verdict(
    earlier: Verdict | None, fit_share: float, faults: list[str], settings: Settings
) -> Verdict | None:
    """Add the faults that the checks found to an earlier verdict. Return None if the building is `ok`.

    `fit_share` is the share of the roof points that the model explains.
    """
    if earlier:
        return Verdict(earlier.status, "; ".join([earlier.reason, *faults]))
    if fit_share < settings.good_fit_share:
        faults = [f"the model explains {fit_share:.0%} of the roof points", *faults]
    return Verdict("poor_fit", "; ".join(faults)) if faults else None


def _identity(model: Model, scan: Scan, verdict: Verdict | None) -> dict[str, Attribute]:
    """Return the attributes that say which building this is, whether it is sound, and what roof it has."""
    attributes: dict[str, Attribute] = {"source_id": scan.source_id, "status": "ok"}
    if verdict:
        attributes["status"] = verdict.status
        attributes["reason"] = verdict.reason
    attributes["method"] = model.roof.method
    attributes["roof_shape"] = model.roof.shape
    if model.cloud.proposals:
        likeliest, probability = next(iter(model.cloud.proposals.items()))
        attributes["network_shape"] = likeliest
        attributes["network_confidence"] = probability
    return attributes


def _heights(solid: Solid, origin_height: float) -> dict[str, Attribute]:
    """Return the heights of the floor, the lowest eaves and the ridge, in metres over the scan's datum."""
    heights = solid.points[:, 2] + origin_height
    floor = float(heights.min())
    return {
        "ground_height": floor,
        "eave_height": float(heights[heights > floor].min()),
        "ridge_height": float(heights.max()),
    }


def _with_overhang(roof: Roof, solid: Solid, cloud: BuildingCloud) -> tuple[Solid, float]:
    """Draw a solid's walls back from its eaves. Return the new solid, and its typical overhang in metres."""
    walls = cloud.walls if cloud.walls else wall_plan(roof, solid.outline, cloud)
    depth = typical_overhang(solid.outline, walls)
    if not depth:
        return solid, depth
    return overhanging_solid(roof, solid, walls), depth


def _lower_level(lod: str, model: Model, scan: Scan) -> tuple[Face, ...]:
    """Return the faces of a model at level 0, 1.2 or 1.3, in the scan's coordinates."""
    cloud = model.cloud
    if lod == "0":
        return footprint_faces(model.solid.faces(cloud.origin, scan.units))
    if lod == "1.3":
        try:
            return _extruded(flatten_to_steps(model.roof, cloud.roof_points), cloud, scan)
        except ReconstructionError as error:
            _log.debug("level 1.3 has no steps: %s", error)
    return _extruded(flatten_to_one_height(model.roof, cloud.roof_points), cloud, scan)


def _extruded(roof: Roof, cloud: BuildingCloud, scan: Scan) -> tuple[Face, ...]:
    """Return the faces of the solid between a roof and the ground, in the scan's coordinates."""
    return valid_solid(roof, cloud.ground.height).faces(cloud.origin, scan.units)


def _installation(found: Superstructure, solid: Solid, cloud: BuildingCloud, scan: Scan) -> Installation:
    """Describe a dormer, chimney or roof unit, of which `solid` is the part that shows above the roof."""
    body = found.body
    rectangle = bounding_rectangle(solid.points, body.plan.angle, 0)
    attributes: dict[str, Attribute] = {
        "installation_type": body.kind,
        "width": rectangle.width,
        "length": rectangle.length,
        "height": float(np.ptp(solid.points[:, 2])),
        "volume": solid.volume,
        **size_errors(body, len(found.rows), cloud),
        "point_count": len(found.rows),
    }
    if body.row is not None:
        attributes["row"] = body.row
    solid = with_angle_errors(solid, cloud.points.take(found.rows, axis=0), cloud.tolerance)
    return Installation(body.kind, solid.faces(cloud.origin, scan.units), _rounded(attributes))


def _rounded(attributes: dict[str, Attribute]) -> dict[str, Attribute]:
    """Return the attributes with every float rounded as the coordinates are."""
    # Adding zero turns -0.0 into 0.0.
    return {
        name: round(float(value), OUTPUT_DECIMALS) + 0.0 if isinstance(value, float) else value
        for name, value in attributes.items()
    }

"""One building, from its points to its solid and attributes."""

from dataclasses import replace

import numpy as np
import shapely

from roofnet.arrays import Floats
from roofnet.assembly import Model, assemble
from roofnet.building import GRID_DECIMALS, Attribute, Building, Face, Installation
from roofnet.cloud import BuildingCloud, Ground, Scan
from roofnet.errors import ReconstructionError
from roofnet.geometry.outline import bounding_rectangle
from roofnet.methods.block import block_roofs
from roofnet.methods.tidying import repaired, roof_of_cells
from roofnet.preparation import prepare
from roofnet.preparation.cleaning import clean_points
from roofnet.preparation.dark_side import dark_side
from roofnet.preparation.footprints import footprint_parts
from roofnet.recognition.network import load_network
from roofnet.selection import find_model
from roofnet.settings import Settings
from roofnet.solid.extrude import Solid
from roofnet.solid.lods import flat_levels
from roofnet.superstructures import Superstructure, seated

_MIRRORED = "one side of the roof has next to no returns, and is the mirror image of the other"


def reconstruct_scan(scan: Scan, settings: Settings, ground: Ground | None = None) -> Building:
    """Raises ReconstructionError if the points do not even make a block."""
    points = clean_points(scan.points * scan.units.factors)
    ground = ground and replace(ground, height=ground.height * scan.units.up)
    if scan.footprint is None:
        return _reconstruct(scan, points, ground, settings, None)
    parts, faults = [], []
    for polygon in footprint_parts(shapely.transform(scan.footprint, lambda plan: plan * scan.units.across)):
        try:
            parts.append(_reconstruct(scan, points, ground, settings, polygon))
        except ReconstructionError as error:
            faults.append(error)
    if not parts:
        raise faults[0]
    missing = {"parts_failed": len(faults)} if faults else {}
    return replace(parts[0], attributes={**parts[0].attributes, **missing}, parts=tuple(parts[1:]))


def _reconstruct(
    scan: Scan, points: Floats, ground: Ground | None, settings: Settings, footprint: shapely.Polygon | None
) -> Building:
    cloud = prepare(points, ground, settings, footprint)
    if (unseen := dark_side(cloud)) is not None:
        cloud = prepare(np.concatenate([points, unseen + cloud.origin]), ground, settings, footprint)
        scan = replace(scan, warning="; ".join(filter(None, [scan.warning, _MIRRORED])))
    own_points = cloud.own_points.compress(cloud.is_raised, axis=0) if cloud.footprint else cloud.own_points
    cloud = replace(cloud, proposals=load_network(settings.model).propose(own_points))
    try:
        model, fallback_reason = _find_model(cloud, settings), None
    except ReconstructionError as error:
        plain = settings.model_copy(update={"superstructures": False})
        model, fallback_reason = assemble(block_roofs(cloud), cloud, plain), str(error)

    return described(model, scan, len(points), settings, fallback_reason)


def described(
    model: Model, scan: Scan, count: int, settings: Settings, fallback_reason: str | None = None
) -> Building:
    """A model as a building in the scan's coordinates. `count` is that of the scan's usable points."""
    cloud, roof, solid, distances = model.cloud, model.roof, model.solid, model.distances
    explained = float((distances[cloud.is_roof] < cloud.inlier_distance).mean())
    attributes: dict[str, Attribute] = {
        "source_id": scan.source_id,
        **_verdict(fallback_reason, explained, model.bare_share, settings),
        "method": roof.method,
        "roof_shape": roof.shape,
        **dict(
            zip(
                ("network_shape", "network_confidence"), next(iter(cloud.proposals.items()), ()), strict=False
            )
        ),
        **roof.parameters,
        **_dimensions(solid, float(cloud.origin[2])),
        "outline_source": "footprint" if cloud.footprint and not scan.is_traced else "points",
        "ground_source": cloud.ground.source,
        "fit_rmse": float(np.sqrt((distances[cloud.is_roof] ** 2).mean())),
        "fit_share": explained,
        "point_count": count,
        "points_dropped": len(scan.points) - count,
        "point_density": cloud.scanned_density,
        **({"warning": scan.warning} if scan.warning else {}),
    }
    installations = tuple(_installation(*own, cloud, scan) for own in seated(model.superstructures, solid))
    lower = {str(lod): _lower_level(lod, model, scan) for lod in settings.lods if lod != "2.2"}
    return Building(
        solid.faces(cloud.origin, scan.units), _all_rounded(attributes), scan.crs, installations, (), lower
    )


def _lower_level(lod: str, model: Model, scan: Scan) -> tuple[Face, ...]:
    cloud = model.cloud
    if lod == "0":
        floor = model.solid.faces(cloud.origin, scan.units)[-1]
        return (replace(floor, rings=tuple(ring[::-1] for ring in floor.rings)),)
    # Should the steps make no valid solid, one level always does.
    levels = (flat_levels(model.roof, cloud.roof_points, stepped=own) for own in (lod == "1.3", False))
    roofs = (own for level in levels for own in repaired(roof_of_cells(*level, "block")))
    plain = Settings(superstructures=False)
    return assemble(roofs, cloud, plain).solid.faces(cloud.origin, scan.units)


def _find_model(cloud: BuildingCloud, settings: Settings) -> Model:
    if (density := cloud.scanned_density) < settings.min_density:
        raise ReconstructionError(f"{density:.2f} points a square metre are too few for a roof's shape")
    return find_model(cloud, settings)


def _installation(found: Superstructure, solid: Solid, cloud: BuildingCloud, scan: Scan) -> Installation:
    width, length = bounding_rectangle(solid.points, found.body.plan.angle, 0)[3:]
    attributes: dict[str, Attribute] = {
        "installation_type": found.body.kind,
        "width": width,
        "length": length,
        "height": float(np.ptp(solid.points[:, 2])),
        "volume": solid.volume,
        "point_count": len(found.rows),
    }
    return Installation(found.body.kind, solid.faces(cloud.origin, scan.units), _all_rounded(attributes))


def _verdict(
    fallback_reason: str | None, explained: float, bare: float, settings: Settings
) -> dict[str, Attribute]:
    if fallback_reason:
        return {"status": "fallback", "reason": fallback_reason}
    if explained < settings.good_fit_share:
        return {"status": "poor_fit", "reason": f"the model explains {explained:.0%} of the roof points"}
    if bare > 0.5:
        return {"status": "poor_fit", "reason": f"{bare:.0%} of the roof has no points"}
    return {"status": "ok"}


def _dimensions(solid: Solid, datum: float) -> dict[str, Attribute]:
    heights = solid.points[:, 2] + datum
    floor, ridge = float(heights.min()), float(heights.max())
    return {
        "ground_height": floor,
        "eave_height": float(heights[heights > floor].min()),
        "ridge_height": ridge,
        "volume": solid.volume,
    }


def _all_rounded(attributes: dict[str, Attribute]) -> dict[str, Attribute]:
    return {name: _rounded(value) for name, value in attributes.items()}


def _rounded(value: Attribute) -> Attribute:
    # Adding zero turns -0.0 into 0.0.
    return round(float(value), GRID_DECIMALS) + 0.0 if isinstance(value, float) else value

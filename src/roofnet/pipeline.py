"""One building, from its points to its solid and attributes."""

from dataclasses import replace

import numpy as np

from roofnet.arrays import Floats
from roofnet.building import GRID_DECIMALS, Attribute, Building
from roofnet.cloud import BuildingCloud, Ground, Scan
from roofnet.errors import ReconstructionError
from roofnet.geometry.distance import mesh_distances
from roofnet.geometry.polygons import flatten, triangulate
from roofnet.methods import METHODS
from roofnet.methods.block import block_roof
from roofnet.preparation import prepare
from roofnet.preparation.cleaning import clean_points
from roofnet.recognition.network import load_network
from roofnet.roof import Roof
from roofnet.settings import Settings
from roofnet.solid.extrude import Solid, extrude
from roofnet.solid.validity import ERRORS, indexed_errors, volume


def reconstruct_scan(scan: Scan, settings: Settings, ground: Ground | None = None) -> Building:
    """Raises ReconstructionError if the points do not even make a block."""
    points = clean_points(scan.points)
    cloud = prepare(points, ground, settings)
    cloud = replace(cloud, proposals=load_network(settings.model).propose(cloud.points))
    try:
        roof = _find_roof(cloud, settings)
        solid, fallback_reason = _valid_solid(roof, cloud), None
    except ReconstructionError as error:
        roof = block_roof(cloud)
        solid, fallback_reason = _valid_solid(roof, cloud), str(error)

    distances = _distances(cloud.points, solid)
    explained = float((distances[cloud.is_roof] < cloud.inlier_distance).mean())
    proposal, confidence = next(iter(cloud.proposals.items()))
    attributes: dict[str, Attribute] = {
        "source_id": scan.source_id,
        **_verdict(fallback_reason, explained, settings),
        "method": roof.method,
        "roof_shape": roof.shape,
        "network_shape": proposal,
        "network_confidence": confidence,
        **roof.parameters,
        **_dimensions(solid, float(cloud.origin[2])),
        "ground_source": cloud.ground.source,
        "fit_rmse": float(np.sqrt((distances[cloud.is_roof] ** 2).mean())),
        "fit_share": explained,
        "point_count": len(points),
        "points_dropped": len(scan.points) - len(points),
        "point_density": cloud.scanned_density,
    }
    return Building(
        solid.faces(cloud.origin), {name: _rounded(v) for name, v in attributes.items()}, scan.crs
    )


def _find_roof(cloud: BuildingCloud, settings: Settings) -> Roof:
    if (density := cloud.scanned_density) < settings.min_density:
        raise ReconstructionError(f"{density:.2f} points a square metre are too few for a roof's shape")
    return METHODS[settings.method](cloud, settings)


def _valid_solid(roof: Roof, cloud: BuildingCloud) -> Solid:
    solid = extrude(roof, cloud.ground.height)
    if errors := indexed_errors(solid.vertices, solid.polygons):
        raise ReconstructionError(f"the {roof.method} solid is not valid: {ERRORS[errors[0]]} ({errors[0]})")
    return solid


def _distances(points: Floats, solid: Solid) -> Floats:
    triangles, _ = triangulate(flatten(solid.points, solid.polygons).polygons)
    return mesh_distances(points, solid.points, triangles)


def _verdict(fallback_reason: str | None, explained: float, settings: Settings) -> dict[str, Attribute]:
    if fallback_reason:
        return {"status": "fallback", "reason": fallback_reason}
    if explained < settings.good_fit_share:
        return {"status": "poor_fit", "reason": f"the model explains {explained:.0%} of the roof points"}
    return {"status": "ok"}


def _dimensions(solid: Solid, datum: float) -> dict[str, Attribute]:
    heights = solid.points[:, 2] + datum
    floor, ridge = float(heights.min()), float(heights.max())
    return {
        "ground_height": floor,
        "eave_height": float(heights[heights > floor].min()),
        "ridge_height": ridge,
        "volume": volume(solid.points, solid.polygons),
    }


def _rounded(value: Attribute) -> Attribute:
    # Adding zero turns -0.0 into 0.0.
    return round(float(value), GRID_DECIMALS) + 0.0 if isinstance(value, float) else value

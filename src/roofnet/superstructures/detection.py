"""Dormers and chimneys, from the points that stand above a roof, after Zhang, Li and Shan (2021)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from roofnet.arrays import Floats, Ints
from roofnet.geometry.clusters import dbscan
from roofnet.geometry.distance import mean_loss
from roofnet.model.cloud import BuildingCloud
from roofnet.model.roof import Plane, Roof
from roofnet.selection.cost import Cost
from roofnet.solid.extrude import Solid
from roofnet.superstructures.bodies import Body, bodies_for
from roofnet.superstructures.carving import Site

_LEAST_POINTS = 5
_MOST_CLUSTERS = 200
# Of a cluster's points: the least share over the roof, and on the body that is kept for it.
_OVER_ROOF = 0.7
_EXPLAINED = 0.8
# A crown scatters stray points this many metres round any few of its leaves.
_CLEARING = 1.8
# What a kind must gain in misfit over the plainest, as a share of the points.
_PENALTIES = {"shed_dormer": 0.0, "gable_dormer": 0.04, "square_chimney": 0.05, "round_chimney": 0.05}


@dataclass(frozen=True, eq=False)
class Superstructure:
    body: Body
    rows: Ints
    """Of its points in the cloud."""


def find_superstructures(
    roof: Roof, faces: Ints, distances: Floats, cloud: BuildingCloud, cost: Cost
) -> list[Superstructure]:
    """`distances` are those of the cloud's points from the roof's solid."""
    loose = np.flatnonzero((distances > cloud.tolerance) & cloud.is_raised)
    if len(loose) < _LEAST_POINTS:
        return []
    points = cloud.points.take(loose, axis=0)
    faces = faces[loose]
    # Points beside the roof take part too, since they give away a tree that leans over it.
    is_above = points[:, 2] > np.maximum(roof.heights(points, faces), roof.lowest)
    above, faces = loose[is_above], faces[is_above]
    if np.count_nonzero(faces >= 0) < _OVER_ROOF * _LEAST_POINTS:
        return []
    clusters = dbscan(points[is_above] * (1, 1, 0.4), max(2.4 * cloud.spacing, 0.7), 3)
    on_roof = cloud.points.compress(distances < cloud.tolerance, axis=0)
    fits: list[tuple[Body, Ints]] = []
    for cluster in sorted(clusters, key=len, reverse=True)[:_MOST_CLUSTERS]:
        if len(cluster) < _LEAST_POINTS:
            break
        beside, *over = np.bincount(faces[cluster] + 1).tolist()
        if sum(over) >= _OVER_ROOF * (sum(over) + beside):
            fits += _explain(
                above[cluster], roof.faces[over.index(max(over))].plane, on_roof, cloud, splits=2
            )
    if not fits:
        return []
    is_taken = cloud.is_roof.copy()
    is_taken[np.concatenate([rows for _, rows in fits])] = True
    strays = cloud.points.take(above[~is_taken[above]], axis=0)
    return [
        Superstructure(body.finish(roof, cloud), rows)
        for body, rows in fits
        if _stands_clear(body, rows, strays) and (not body.is_dormer or _is_inset(body, cloud))
    ]


def _explain(
    rows: Ints, parent: Plane, on_roof: Floats, cloud: BuildingCloud, splits: int
) -> list[tuple[Body, Ints]]:
    """The best body for a cluster; or, if none fits, those of its two sides, where things may touch."""
    points = cloud.points.take(rows, axis=0)
    rises = points @ np.array([-parent.slope_x, -parent.slope_y, 1]) - parent.intercept
    best, least, explained = None, np.inf, 0.0
    for body in bodies_for(points, rises, parent, cloud):
        residuals = body.distances(points) * (body.is_dormer or rises >= 2 * cloud.tolerance)
        misfit = mean_loss(residuals**2, cloud.tolerance) + _PENALTIES[body.kind]
        if misfit >= least:
            continue
        # Two flues on one stack let some pulses through between them.
        seen_through = _seen_through(body, on_roof, cloud) / len(rows) * (1 if body.is_dormer else 0.4)
        if misfit + seen_through < least:
            best, least = body, misfit + seen_through
            explained = np.count_nonzero(residuals < cloud.inlier_distance) / len(rows) - seen_through
    whole = [(best, rows)] if best and explained >= _EXPLAINED else []
    if explained > 0.92 or not splits or len(rows) < 4 * _LEAST_POINTS or cloud.is_roof[rows].mean() < 0.4:
        return whole
    parts = [
        fit
        for side in _sides(rows, parent, cloud, only_at_a_dip=bool(whole))
        for fit in _explain(side, parent, on_roof, cloud, splits - 1)
    ]
    on_parts = sum(
        np.count_nonzero(body.distances(cloud.points[members]) < cloud.inlier_distance)
        for body, members in parts
    )
    return parts if on_parts / len(rows) > max(explained + 0.05, _OVER_ROOF) else whole


def _seen_through(body: Body, on_roof: Floats, cloud: BuildingCloud) -> int:
    """The returns from the roof well within a body. Pulses get through leaves, but not through a dormer."""
    within = on_roof.compress(body.plan.beyond(on_roof) < -0.5 * cloud.spacing - cloud.noise, axis=0)
    return int(np.count_nonzero(body.depths(within) > cloud.inlier_distance))


def _sides(rows: Ints, parent: Plane, cloud: BuildingCloud, *, only_at_a_dip: bool) -> list[Ints]:
    """A cluster cut across its parent's ridge, at the deepest dip or else the highest step of its profile."""
    points = cloud.points[rows]
    across = points[:, 1] * parent.slope_x - points[:, 0] * parent.slope_y
    across = (across - across.min()) / (np.hypot(*parent[:2]) + 1e-9)
    strips = (across / max(1.2 * cloud.spacing, 0.25)).astype(np.int64)
    if strips.max() < 4:
        return []
    profile = np.full(strips.max() + 1, points[:, 2].min())
    np.maximum.at(profile, strips, points[:, 2])
    dips = np.minimum(np.maximum.accumulate(profile), np.maximum.accumulate(profile[::-1])[::-1]) - profile
    if dips.max() > 2 * cloud.tolerance:
        is_first = across < across.max() * (dips.argmax() + 0.5) / len(profile)
    elif only_at_a_dip:
        return []
    else:
        is_first = strips <= np.abs(np.diff(profile[1:-1])).argmax() + 1
    return [side for side in (rows[is_first], rows[~is_first]) if len(side) >= _LEAST_POINTS]


def _stands_clear(body: Body, rows: Ints, strays: Floats) -> bool:
    is_near = body.plan.beyond(strays) < _CLEARING
    is_near &= np.abs(strays[:, 2] - body.top[:, 2].max() - 1) < _CLEARING + 1
    return bool(np.count_nonzero(is_near) < len(rows) * (1.0 if body.is_dormer else 0.5))


def _is_inset(body: Body, cloud: BuildingCloud) -> bool:
    """A dormer has roof in front of it, or on both sides. What spans the whole eaves is a porch."""
    plan, cutoff = body.plan, 3 * cloud.spacing
    across, along = plan.to_local(cloud.roof_points)
    beside, ahead = np.abs(across) - plan.width / 2, along - plan.length / 2
    is_beside = (beside > 0.5 * cloud.spacing) & (beside < cutoff) & (along > 0) & (ahead < 0)
    is_ahead = (beside < 0) & (ahead > 0.5 * cloud.spacing) & (ahead < cutoff)
    sides = min(np.count_nonzero(is_beside & (across < 0)), np.count_nonzero(is_beside & (across > 0)))
    return bool(sides >= 2 or np.count_nonzero(is_ahead) >= cloud.density * plan.width * cloud.spacing / 2)


def seat_all(found: list[Superstructure], building: Solid) -> Iterator[tuple[Superstructure, Solid]]:
    """Each with its solid, cut by the building and by those before it. One that leaves none is dropped."""
    if found:
        site = Site(building)
        for superstructure in found:
            if solid := site.seat(superstructure.body.corners(site.floor)):
                yield superstructure, solid

"""The walls under a roof that overhangs them, from the returns of its facades and of the ground."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from roofnet.geometry.arrays import Floats, median
from roofnet.geometry.boxes import PointIndex
from roofnet.geometry.outline import Rectangle
from roofnet.geometry.rings import edges
from roofnet.model.cloud import BuildingCloud
from roofnet.model.roof import Roof
from roofnet.reconstruction.cost import Cost
from roofnet.reconstruction.outline.facades import LEAST_GAIN, facade_points

# In metres. Eaves reach no farther than the first beyond their wall, and a canopy no farther than the second.
EAVES, CANOPY = 1.5, 5.0
# In metres. An overhang that is narrower is not told from the error of the roof's edge.
LEAST_OVERHANG = 0.12


class Facade(NamedTuple):
    depth: float
    """How far inside its edge of the roof it stands."""
    start: float
    end: float
    """The stretch of that edge which overhangs it."""
    points: Floats


def opened(area: BaseGeometry, width: float) -> BaseGeometry:
    """Without the parts that are narrower."""
    return area.buffer(-width / 2, join_style="mitre").buffer(width / 2, join_style="mitre")


class Facades:
    """The returns that lie under a roof, and the walls that they show."""

    def __init__(self, roof: Roof, cloud: BuildingCloud) -> None:
        self._roof, self._cloud = roof, cloud
        points = facade_points(cloud, cloud.is_roof)
        faces = roof.cells.locate(points)
        is_under = (faces < 0) | (points[:, 2] < roof.heights(points, faces) - 3 * cloud.tolerance)
        self._points = points.compress(is_under, axis=0)
        self._index = PointIndex(self._points) if len(self._points) else None

    def under(self, start: Floats, end: Floats) -> Iterator[Facade]:
        """Those behind an edge that has the roof on its left, the best seen first."""
        if not self._index:
            return
        scale, length = self._cloud.tolerance / 2, math.dist(start, end)
        frame = _frame(start, end)
        cost = Cost(area_per_point=1, scale=scale, face=0)
        points = self._points[self._index.around(np.array([start, end]), CANOPY)]
        along, depths = frame.to_local(points)
        # What stands higher than the edge is a step within the roof.
        feet = np.outer(along / length, end - start) + frame.to_world(0, scale)
        is_left = (along > 0) & (along < length) & (depths > -EAVES / 3) & (depths < CANOPY)
        is_left &= points[:, 2] < self._roof.heights(feet, self._roof.cells.locate(feet))
        while (
            np.count_nonzero(is_left) >= LEAST_GAIN
            and (depth := _likeliest(depths[is_left], cost)) is not None
        ):
            is_on = is_left & (np.abs(depths - depth) < 2 * scale)
            first, last = _longest_run(along[is_on], length)
            is_abreast = (along >= first) & (along <= last)
            behind = np.array([frame.to_world((first + last) / 2, depth + max(depth, EAVES))])
            # With no roof behind it, it is the far wall of a narrow wing.
            if np.count_nonzero(is_on & is_abreast) >= LEAST_GAIN and self._roof.cells.locate(behind)[0] >= 0:
                yield Facade(median(depths[is_on & is_abreast]), first, last, points[is_on & is_abreast])
                is_left &= ~is_abreast
            is_left &= ~is_on


def _likeliest(depths: Floats, cost: Cost) -> float | None:
    """Where a wall explains most points, beyond those that it would explain a little to either side.

    The returns of trees, and of walls that run across, lie at every depth alike.
    """
    steps, counts = np.unique(np.rint(2 * depths / cost.scale), return_counts=True)
    places, aside = steps * cost.scale / 2, 3 * cost.scale
    on, before, behind = (
        counts @ (1 - cost.losses(places[:, None] - places - shift)) for shift in (0, aside, -aside)
    )
    chance = (before + behind) / 2
    gains = on - chance - 2 * np.sqrt(chance)
    return float(places[gains.argmax()]) if gains.max() > LEAST_GAIN / 2 else None


def _longest_run(places: Floats, length: float) -> tuple[float, float]:
    """The stretch with most returns and no wide gap. It goes on to an end of the edge that it comes near."""
    places = np.sort(places)
    widest = max(2 * EAVES, 2 * LEAST_GAIN * median(np.diff(places))) if len(places) > 1 else 0
    run = max(np.split(places, np.flatnonzero(np.diff(places) > widest) + 1), key=len)
    return 0 if run[0] < widest else float(run[0]), length if run[-1] > length - widest else float(run[-1])


def wall_plan(roof: Roof, outline: shapely.Polygon, cloud: BuildingCloud) -> shapely.Polygon:
    """A roof's outline, drawn back to each facade that was seen, and from any ground seen within."""
    walls = roof.walls or _drawn_back(outline, Facades(roof, cloud).under)
    ground = cloud.points[np.abs(cloud.points[:, 2] - cloud.ground.height) < 2 * cloud.tolerance]
    ground = cloud.surroundings.ground if cloud.surroundings else ground
    ground = ground[shapely.contains_xy(walls.buffer(-cloud.tolerance), *ground[:, :2].T)]
    if len(ground) < LEAST_GAIN:
        return walls
    gaps = np.asarray(shapely.distance(walls.boundary, shapely.points(ground)))
    return _drawn_back(walls, partial(_behind_ground, ground, gaps))


def _behind_ground(ground: Floats, gaps: Floats, start: Floats, end: Floats) -> Iterator[Facade]:
    """Pulses that run along a wall leave no return on it, but reach the ground under its eaves.

    `gaps` are from the ground's returns to the nearest edge. The deepest return but one sets the wall.
    """
    (along, depths), length = _frame(start, end).to_local(ground), math.dist(start, end)
    is_under = (along > 0) & (along < length) & (depths > 0) & (depths < np.minimum(2 * gaps, CANOPY))
    if np.count_nonzero(is_under) >= LEAST_GAIN:
        depth = float(np.sort(depths[is_under])[-2])
        yield Facade(depth, *_longest_run(along[is_under], length), ground[is_under])


def _frame(start: Floats, end: Floats) -> Rectangle:
    """Along an edge, and to its left."""
    return Rectangle(start[0], start[1], math.atan2(end[1] - start[1], end[0] - start[0]), 0, 0)


def _drawn_back(
    outline: shapely.Polygon, find: Callable[[Floats, Floats], Iterator[Facade]]
) -> shapely.Polygon:
    strips = []
    for ring in shapely.get_rings(shapely.orient_polygons(outline)):
        sides = list(edges(list(shapely.get_coordinates(ring)[:-1])))
        found = [[wall for wall in find(*side) if wall.depth > LEAST_OVERHANG] for side in sides]
        for index, (start, end) in enumerate(sides):
            # At an inner corner, two strips leave a square between them unless they run on.
            before, after = (
                sum(wall.depth for wall in found[(index + step) % len(sides)][:1]) for step in (-1, 1)
            )
            for depth, first, last, _ in found[index]:
                low, high = first or -before, last + after * (last == math.dist(start, end))
                corners = (low, -LEAST_OVERHANG), (high, -LEAST_OVERHANG), (high, depth), (low, depth)
                strips.append(shapely.Polygon([_frame(start, end).to_world(*corner) for corner in corners]))
    if not strips:
        return outline
    # Stubs that are left between two strips go too. Walls that fall apart were misread.
    parts = shapely.get_parts(opened(outline - shapely.union_all(strips), EAVES / 2))
    walls = [part for part in parts if part.area > EAVES**2]
    return walls[0] if len(walls) == 1 else outline

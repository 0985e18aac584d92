"""The walls under a roof that overhangs them, from the returns of its facades and of the ground."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import shapely

from roofnet.geometry.arrays import Floats, median
from roofnet.geometry.boxes import PointIndex
from roofnet.geometry.morphology import remove_narrow_parts
from roofnet.geometry.outline import Rectangle
from roofnet.geometry.rings import edges
from roofnet.model.cloud import BuildingCloud
from roofnet.model.roof import Roof
from roofnet.reconstruction.cost import Cost
from roofnet.reconstruction.outline.facades import MIN_WALL_RETURNS, facade_points

# The farthest that eaves reach beyond their wall, in metres.
MAX_EAVES_WIDTH = 1.5
# The farthest that a canopy reaches beyond its wall, in metres.
MAX_CANOPY_WIDTH = 5.0
# The width of the narrowest overhang that can be told from the error of the roof's edge, in metres.
LEAST_OVERHANG = 0.12


class Facade(NamedTuple):
    """A stretch of wall that stands behind an edge of the roof, and parallel to it."""

    depth: float
    """How far inside the roof's edge the wall stands, in metres."""
    start: float
    """Where the wall begins, in metres along the roof's edge."""
    end: float
    """Where the wall ends, in metres along the roof's edge."""
    points: Floats
    """The returns that show the wall."""


class Facades:
    """The returns that lie under a roof, and the walls that they show."""

    def __init__(self, roof: Roof, cloud: BuildingCloud) -> None:
        self._roof = roof
        self._cloud = cloud
        points = facade_points(cloud, cloud.is_roof)
        faces = roof.cells.locate(points)
        is_under = (faces < 0) | (points[:, 2] < roof.heights(points, faces) - 3 * cloud.tolerance)
        self._points = points.compress(is_under, axis=0)
        self._index = PointIndex(self._points) if len(self._points) else None

    def under(self, start: Floats, end: Floats) -> Iterator[Facade]:
        """Yield the facades behind an edge that has the roof on its left, the best seen first."""
        if not self._index:
            return
        scale = self._cloud.tolerance / 2
        length = math.dist(start, end)
        frame = _edge_frame(start, end)
        cost = Cost(area_per_point=1, scale=scale, face=0)
        points = self._points[self._index.around(np.array([start, end]), MAX_CANOPY_WIDTH)]
        along, depths = frame.to_local(points)
        is_unused = (
            (along > 0) & (along < length) & (depths > -MAX_EAVES_WIDTH / 3) & (depths < MAX_CANOPY_WIDTH)
        )
        # What stands higher than the edge is a step within the roof.
        feet = np.outer(along / length, end - start) + frame.to_world(0, scale)
        is_unused &= points[:, 2] < self._roof.heights(feet, self._roof.cells.locate(feet))
        while np.count_nonzero(is_unused) >= MIN_WALL_RETURNS:
            depth = _likeliest_depth(depths[is_unused], cost)
            if depth is None:
                return
            is_at_depth = is_unused & (np.abs(depths - depth) < 2 * scale)
            first, last = _longest_stretch(along[is_at_depth], length)
            is_abreast = (along >= first) & (along <= last)
            is_on_wall = is_at_depth & is_abreast
            behind = np.array([frame.to_world((first + last) / 2, depth + max(depth, MAX_EAVES_WIDTH))])
            # With no roof behind it, it is the far wall of a narrow wing.
            if np.count_nonzero(is_on_wall) >= MIN_WALL_RETURNS and self._roof.cells.locate(behind)[0] >= 0:
                yield Facade(median(depths[is_on_wall]), first, last, points[is_on_wall])
                is_unused &= ~is_abreast
            is_unused &= ~is_at_depth


def _likeliest_depth(depths: Floats, cost: Cost) -> float | None:
    """Return the depth at which a wall explains most returns, or None if no depth stands out.

    Only the returns beyond those that a wall a little to either side would explain count, because the
    returns of trees, and of walls that run across, lie at every depth alike.
    """
    bins, counts = np.unique(np.rint(2 * depths / cost.scale), return_counts=True)
    trials = bins * cost.scale / 2
    aside = 3 * cost.scale

    def explained(shift: float) -> Floats:
        return np.asarray(counts @ (1 - cost.losses(trials[:, None] - trials - shift)))

    by_chance = (explained(aside) + explained(-aside)) / 2
    gains = explained(0) - by_chance - 2 * np.sqrt(by_chance)
    if gains.max() > MIN_WALL_RETURNS / 2:
        return float(trials[gains.argmax()])
    return None


def _longest_stretch(places: Floats, length: float) -> tuple[float, float]:
    """Return the start and end of the stretch of an edge that has most returns and no wide gap.

    `places` are the returns' distances along the edge, which is `length` metres long. A stretch that comes
    near an end of the edge goes on to that end.
    """
    places = np.sort(places)
    widest_gap = 0.0
    if len(places) > 1:
        widest_gap = max(2 * MAX_EAVES_WIDTH, 2 * MIN_WALL_RETURNS * median(np.diff(places)))
    breaks = np.flatnonzero(np.diff(places) > widest_gap) + 1
    stretch = max(np.split(places, breaks), key=len)
    start = 0 if stretch[0] < widest_gap else float(stretch[0])
    end = length if stretch[-1] > length - widest_gap else float(stretch[-1])
    return start, end


def wall_plan(roof: Roof, outline: shapely.Polygon, cloud: BuildingCloud) -> shapely.Polygon:
    """Return the plan of a building's walls.

    That is the roof's `outline`, drawn back to each facade that was seen, and from any ground seen within.
    """
    walls = roof.walls
    if not walls:
        walls = _draw_back(outline, Facades(roof, cloud).under)
    if cloud.surroundings:
        ground = cloud.surroundings.ground
    else:
        ground = cloud.points[np.abs(cloud.points[:, 2] - cloud.ground.height) < 2 * cloud.tolerance]
    ground = ground[shapely.contains_xy(walls.buffer(-cloud.tolerance), *ground[:, :2].T)]
    if len(ground) < MIN_WALL_RETURNS:
        return walls
    gaps = np.asarray(shapely.distance(walls.boundary, shapely.points(ground)))
    return _draw_back(walls, partial(_facade_behind_ground, ground, gaps))


def _facade_behind_ground(ground: Floats, gaps: Floats, start: Floats, end: Floats) -> Iterator[Facade]:
    """Yield the wall that stands behind the ground returns under an edge, if there are enough of them.

    Pulses that run along a wall leave no return on it, but reach the ground under its eaves. `gaps` are the
    distances from the `ground` returns to the nearest edge. The deepest return but one sets the wall.
    """
    along, depths = _edge_frame(start, end).to_local(ground)
    length = math.dist(start, end)
    is_under = (
        (along > 0) & (along < length) & (depths > 0) & (depths < np.minimum(2 * gaps, MAX_CANOPY_WIDTH))
    )
    if np.count_nonzero(is_under) >= MIN_WALL_RETURNS:
        depth = float(np.sort(depths[is_under])[-2])
        first, last = _longest_stretch(along[is_under], length)
        yield Facade(depth, first, last, ground[is_under])


def _edge_frame(start: Floats, end: Floats) -> Rectangle:
    """Return the frame whose first axis runs along an edge from its start, and whose second to its left."""
    return Rectangle(start[0], start[1], math.atan2(end[1] - start[1], end[0] - start[0]), 0, 0)


def _draw_back(
    outline: shapely.Polygon, find_facades: Callable[[Floats, Floats], Iterator[Facade]]
) -> shapely.Polygon:
    """Cut from an outline the strip between each edge and the facades that `find_facades` gives for it."""
    strips: list[shapely.Polygon] = []
    for ring in shapely.get_rings(shapely.orient_polygons(outline)):
        sides = list(edges(list(shapely.get_coordinates(ring)[:-1])))
        facades = [[wall for wall in find_facades(*side) if wall.depth > LEAST_OVERHANG] for side in sides]
        depths = [found[0].depth if found else 0 for found in facades]
        for index, (start, end) in enumerate(sides):
            before = depths[index - 1]
            after = depths[(index + 1) % len(sides)]
            strips += [_overhang_strip(facade, start, end, before, after) for facade in facades[index]]
    if not strips:
        return outline
    # Stubs that are left between two strips go too. Walls that fall apart were misread.
    parts = shapely.get_parts(remove_narrow_parts(outline - shapely.union_all(strips), MAX_EAVES_WIDTH / 2))
    walls = [part for part in parts if part.area > MAX_EAVES_WIDTH**2]
    return walls[0] if len(walls) == 1 else outline


def _overhang_strip(
    facade: Facade, start: Floats, end: Floats, before: float, after: float
) -> shapely.Polygon:
    """Return the strip between a facade and the roof's edge from `start` to `end`.

    At an inner corner two strips would leave a square between them. So a strip that reaches an end of its
    edge runs on by the depth of the facade `before` or `after` it.
    """
    low = -before if facade.start == 0 else facade.start
    high = facade.end + after if facade.end == math.dist(start, end) else facade.end
    corners = (low, -LEAST_OVERHANG), (high, -LEAST_OVERHANG), (high, facade.depth), (low, facade.depth)
    frame = _edge_frame(start, end)
    return shapely.Polygon([frame.to_world(*corner) for corner in corners])

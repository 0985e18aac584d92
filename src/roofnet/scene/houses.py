"""Which points of a building cluster belong to one house.

Planes that meet in ridges, hips and climbing valleys make one roof, and steps and level valleys part roofs.
Small and enclosed roofs then join their neighbours. Last, each house grows back from its broad middle, which
hands out low annexes and thin arms, and parts what hangs together by a neck.
"""

from functools import partial

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from roofnet.geometry.arrays import Floats, Ints, Mask
from roofnet.geometry.clusters import components, root
from roofnet.geometry.compiled import compiled
from roofnet.model.cloud import BuildingCloud
from roofnet.scene.roof_graph import Links, RoofGraph

# Against a metre of ridge, how much a metre of step and of level valley speak for a party wall.
_STEP, _VALLEY = 2.5, 10.0
# The least area in square metres, and the least width in metres, of a house that touches another.
_LEAST_AREA, _LEAST_WIDTH = 12.0, 1.8
# A neighbour encloses a roof along the first share of its perimeter, and bears it along the second.
_ENCLOSED, _LEANING = 0.6, 0.15
# In metres. A house has this much wall that it does not share, or it would have no door.
_LEAST_FACADE = 2.5
# An annex has at most this share of the height and of the area of the houses that it leans on,
_ANNEX_SHARE = 0.7
# and at most these square metres for each of them.
_LARGEST_ANNEX = 27.0
# Up to so many roofs are more likely a house with wings than a row.
_FEW = 3
# In metres. Level roofs that differ by less are on one storey.
_SAME_STOREY = 0.5
# The arms of an L or a T are up to this share less deep than their junction, and are no necks.
_ARM = 0.2


def house_labels(cloud: BuildingCloud, planes: Ints, links: Links) -> Ints:
    """The house of each point, as the row of one of its points; or -1. `planes` is the plane of each."""
    graph = RoofGraph(cloud, planes, links)
    graph.merge_while(partial(_continuity, graph))
    roofs = graph.region_of_points()
    graph.merge_while(partial(_dependence, graph, is_alone=False))
    if sum(map(bool, graph.borders.values())) <= _FEW:
        graph.merge_while(partial(_dependence, graph, is_alone=True))
    regions = graph.region_of_points()
    houses = [region for region in graph.regions if not _is_annex(graph, region)]
    return _grown_back(cloud, links, regions, np.isin(roofs, houses))


def _continuity(graph: RoofGraph, host: int, guest: int) -> float:
    length, joining, valley = graph.borders[host][guest]
    return joining - _STEP * (length - joining - valley) - _VALLEY * valley


def _dependence(graph: RoofGraph, host: int, guest: int, *, is_alone: bool) -> float:
    """Above zero for a porch, a dormer or a penthouse; and for a level wing, if the house is not in a row."""
    house, part, perimeter = graph.regions[host], graph.regions[guest], graph.perimeter(guest)
    border = graph.borders[host][guest]
    share, free = border.length / perimeter, part.facade / perimeter
    is_part = part.area < np.clip(house.area / 10, _LEAST_AREA, 2 * _LEAST_AREA)
    if part.area <= house.area and border.valley < border.length / 2:
        is_sole = share + free > 1 - _LEANING / 2
        is_part |= share > _ENCLOSED or (is_sole and free < _ENCLOSED)
        is_part |= part.is_level and part.facade < _LEAST_FACADE
    if is_alone and part.is_level and share > _LEANING:
        is_flush = house.is_level and abs(house.height - part.height) < _SAME_STOREY
        is_lesser = part.area < _ANNEX_SHARE * house.area or not house.is_level or free < 2 * share
        is_part |= is_flush or (is_lesser and part.height < house.height)
    return float(is_part) * share / part.area


def _is_annex(graph: RoofGraph, region: int) -> bool:
    """Low behind one house, or behind several that stand side by side."""
    part, borders = graph.regions[region], graph.borders[region]
    tall = {other for other in borders if part.height < _ANNEX_SHARE * graph.regions[other].height}
    rows = (tall & {other, *graph.borders[other]} for other in tall)
    is_small = any(
        part.area
        < min(_ANNEX_SHARE * sum(graph.regions[house].area for house in row), _LARGEST_ANNEX * len(row))
        for row in rows
    )
    return is_small and sum(borders[other].length for other in tall) > _LEANING * graph.perimeter(region)


def _grown_back(cloud: BuildingCloud, links: Links, regions: Ints, is_main: Mask) -> Ints:
    """Houses grow from cores that have enough points on their main roofs."""
    (tails, heads, lengths, is_outer, _), count = links, len(regions)
    is_apart, plan = regions[tails] != regions[heads], cloud.points[:, :2]
    boundary = np.unique([tails[is_apart | is_outer], heads[is_apart | is_outer]])
    depths = np.asarray(cKDTree(plan[boundary]).query(plan)[0]) + cloud.spacing / 2
    is_core = depths > _LEAST_WIDTH / 2
    rows = np.flatnonzero(is_core[tails] & is_core[heads] & ~is_apart)
    rows = rows[np.argsort(-np.minimum(depths[tails[rows]], depths[heads[rows]]), kind="stable")]
    # A depth is out by half a spacing, and a gap in the scan makes a notch of up to two.
    least_drops = np.maximum(_ARM * depths + cloud.spacing / 2, 2 * cloud.spacing)
    cores = _basins(tails[rows], heads[rows], depths, least_drops)
    is_core &= np.bincount(cores, is_main)[cores] > _LEAST_AREA / 4 * cloud.density
    # To cross into another region costs a detour, so that a house keeps its corners.
    paths = coo_array(
        (lengths + 1e-6 + 0.75 * _LEAST_WIDTH * is_apart, (tails, heads)), (count, count)
    ).tocsr()
    sources = dijkstra(paths, False, np.flatnonzero(is_core), return_predecessors=True, min_only=True)[2]
    # What no house reaches is a shed.
    houses = np.where(sources >= 0, cores[sources.clip(0)], components(count, tails, heads))
    return np.where(np.isin(np.arange(count), [tails, heads]), houses, -1)


@compiled
def _basins(tails: Ints, heads: Ints, depths: Floats, least_drops: Floats) -> Ints:
    """A watershed over links that come deepest first.

    A peak stays apart if it stands out by its least drop, and is at least half as deep as its neighbour.
    """
    parents = np.arange(len(depths))
    for link in range(len(tails)):
        first, second = root(parents, tails[link]), root(parents, heads[link])
        high, low = (first, second) if depths[first] >= depths[second] else (second, first)
        drop = depths[low] - min(depths[tails[link]], depths[heads[link]])
        if drop < least_drops[low] or 2 * depths[low] < depths[high]:
            parents[low] = high
    for point in range(len(parents)):
        parents[point] = root(parents, point)
    return parents

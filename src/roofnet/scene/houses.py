"""Which points of a building cluster belong to one house.

The wall network's party walls have gaps, and a flood would leak through them. So a watershed first cuts the
roofs into small basins, whose borders follow the walls and close their gaps. Neighbours then merge, the
weakest border first, until the network believes in every border that is left, on average along its whole
length. This is agglomeration with average linkage.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from roofnet.errors import ReconstructionError
from roofnet.geometry.arrays import Floats, Ints, Mask
from roofnet.model.cloud import BuildingCloud
from roofnet.scene.evidence import WallEvidence
from roofnet.scene.roof_maps import MapFrame

# A border stays if the chance of a party wall along it is at least this, on average. A wall that is sure
# but for its exact place gets well under one.
_LEAST_WALL_CHANCE = 0.31
# The watershed keeps away from cells where the chance of a party wall is over this.
_FAINT_WALL_CHANCE = 0.15
# Within one unbroken plane the network can only guess at a wall, so there its chance counts for this share.
_PLAIN_ROOF_CREDIT = 0.5
# A house of so many square metres that touches another needs a wall that is twice as likely.
_DOUBTFUL_HOUSE_AREA = 10.0
# So does one with so many metres of facade. What is shut in by others is more often the back of a house.
_DOUBTFUL_FACADE = 5.0
# Each region is credited with so many metres of facade, since a roof may cover the passage to its door.
_UNSEEN_FACADE = 2.0
# Roof points up to this many metres beside a building are a part of it.
_WIDEST_EAVES = 2.0
# A point is on no roof if the chance of a building there is under this.
_LEAST_BUILDING_CHANCE = 0.15
# The network knows some roofs if the chance of a building at their points is at least this, on average.
_RECOGNISED_CHANCE = 0.65
# The network may draw a wall up to so many metres from its place.
_EDGE_DOUBT = 1.0


def without_hedges(cloud: BuildingCloud, planes: Ints, evidence: WallEvidence) -> Ints:
    """Return the roof plane of each point, with -1 where the network sees no building.

    In a surface model, hedges, fences and crowns pass for roofs, and would join houses or become sheds.
    Raises ReconstructionError if no roof is left.
    """
    reach = round(_EDGE_DOUBT / evidence.frame.cell)
    is_near_building = ndimage.maximum_filter(evidence.building_map > 0.5, 2 * reach + 1)
    may_be_built = is_near_building & (evidence.building_map > _LEAST_BUILDING_CHANCE)
    is_roof = (planes >= 0) & may_be_built.ravel()[evidence.frame.cells_of(cloud.points)]
    if np.count_nonzero(is_roof) < 3:
        raise ReconstructionError("the wall network sees no building")
    return np.where(is_roof, planes, -1)


def is_recognised(points: Floats, evidence: WallEvidence) -> bool:
    """Tell whether the network takes some roof points for buildings.

    If it does not, as with a small dome that looks like a crown, its walls there mean nothing.
    """
    return bool(evidence.building(points[:, :2]).mean() >= _RECOGNISED_CHANCE)


def house_labels(cloud: BuildingCloud, planes: Ints, evidence: WallEvidence) -> Ints:
    """Return the house of each point, numbered from zero, or -1 for a point on no roof plane.

    `planes` is the roof plane of each point, or -1. Houses that the network sees no wall between, such as
    those of a terrace under one plain roof, come out as one.
    """
    frame = evidence.frame
    rows = np.flatnonzero(planes >= 0)
    cells = frame.cells_of(cloud.points[rows])
    is_building = evidence.building_map > 0.5
    is_roof = is_building | _missed_roofs(is_building, cells, cloud.spacing, frame.cell)
    # Where eaves or a fence bridge a narrow gap, the network wavers between a party wall and open ground.
    gap_chances = is_building * (1 - evidence.building_map)
    credit = np.where(_is_plain(cloud, planes, frame), _PLAIN_ROOF_CREDIT, 1)
    chances = np.minimum(credit * evidence.party_wall_map + gap_chances, 1).astype(float)
    basins = _basins(is_roof, chances)
    graph = _BasinGraph(basins, chances, frame.cell)
    # Basins are all small, so a region's size can count against it only once they have merged.
    graph.merge_across_weak_borders(lambda _: 1.0)
    graph.merge_across_weak_borders(graph.likeness_to_a_house)
    # Eaves, and the blurred walls of a surface model, go to the nearest house.
    nearest = ndimage.distance_transform_edt(~is_roof, return_distances=False, return_indices=True)
    nearest_basins = basins[tuple(nearest.reshape(2, -1)[:, cells])]
    houses = np.full(len(planes), -1)
    houses[rows] = np.unique(graph.regions()[nearest_basins], return_inverse=True)[1]
    return houses


def _is_plain(cloud: BuildingCloud, planes: Ints, frame: MapFrame) -> Mask:
    """Map the cells round which all points lie on one plane, with no step, crease, parapet or chimney."""
    cells = frame.cells_of(cloud.points)
    is_mapped = cells >= 0
    highest = np.full(frame.shape, -1)
    lowest = np.full(frame.shape, planes.max() + 1)
    np.maximum.at(highest.ravel(), cells[is_mapped], planes[is_mapped])
    np.minimum.at(lowest.ravel(), cells[is_mapped], planes[is_mapped])
    width = 2 * round(max(_EDGE_DOUBT, cloud.spacing) / frame.cell) + 1
    highest = ndimage.maximum_filter(highest, width)
    return np.asarray((highest >= 0) & (highest == ndimage.minimum_filter(lowest, width)))


def _missed_roofs(is_building: Mask, cells: Ints, spacing: float, cell: float) -> Mask:
    """Map the cells round those roof points that lie far from all that the network takes for a building.

    `cells` are those of the points on roof planes. Their `spacing` and the width of a `cell` are in metres.
    """
    is_missed = np.zeros_like(is_building)
    is_missed.flat[cells] = True
    is_missed &= ~ndimage.maximum_filter(is_building, 2 * round(_WIDEST_EAVES / cell) + 1)
    return np.asarray(ndimage.maximum_filter(is_missed, 2 * math.ceil(spacing / cell) + 1))


def _basins(is_roof: Mask, chances: Floats) -> Ints:
    """Return a map of the basin of each roof cell, numbered from zero, and -1 elsewhere.

    Each cell climbs away from the roof's edges and from likely party walls, and those that reach the same
    summit are a basin. `chances` is the map of the chance of a party wall.
    """
    clearance = ndimage.distance_transform_edt(is_roof & (chances < _FAINT_WALL_CHANCE))
    # Within a wall the clearance is zero, so its chance decides which side a cell goes to.
    relief = np.where(clearance > 0, ndimage.gaussian_filter(clearance, 1), -chances)
    relief = np.pad(np.where(is_roof, relief, -np.inf), 1, constant_values=-np.inf)
    cells = np.flatnonzero(np.isfinite(relief))
    stride = relief.shape[1]
    neighbours = cells[:, None] + np.array([0, -1, 1, -stride, stride])
    highest = neighbours[np.arange(len(cells)), relief.ravel()[neighbours].argmax(axis=1)]
    summits = np.searchsorted(cells, highest)
    # Each pass doubles the length of the climbs.
    while not np.array_equal(farther := summits[summits], summits):
        summits = farther
    basins = np.full(is_roof.shape, -1)
    basins[is_roof] = np.unique(summits, return_inverse=True)[1]
    return basins


@dataclass
class _RegionBorder:
    """The sides of cells that two regions share."""

    sides: int = 0
    """Their number."""
    chance_sum: float = 0.0
    """The sum over them of the chance of a party wall."""

    @property
    def chance(self) -> float:
        """Return the mean chance of a party wall along the border."""
        return self.chance_sum / self.sides


class _BasinGraph:
    """Regions of a map and the borders between them. At first each basin is a region."""

    def __init__(self, basins: Ints, chances: Floats, cell: float) -> None:
        self._areas: list[float] = (np.bincount(basins[basins >= 0]) * cell**2).tolist()
        edge_basins = basins[(basins >= 0) & ndimage.binary_dilation(basins < 0)]
        self._facades: list[float] = (np.bincount(edge_basins, minlength=len(self._areas)) * cell).tolist()
        self._merges: list[tuple[int, int]] = []
        self._borders: dict[int, dict[int, _RegionBorder]] = defaultdict(dict)
        for labels, values in ((basins, chances), (basins.T, chances.T)):
            is_border = (labels[:-1] != labels[1:]) & (labels[:-1] >= 0) & (labels[1:] >= 0)
            firsts = labels[:-1][is_border].tolist()
            seconds = labels[1:][is_border].tolist()
            peaks = np.maximum(values[:-1][is_border], values[1:][is_border]).tolist()
            for first, second, chance in zip(firsts, seconds, peaks, strict=True):
                self._lengthen(first, second, 1, chance)

    def merge_across_weak_borders(self, credit: Callable[[int], float]) -> None:
        """Merge the two regions with the weakest border, again and again, until no border is weak.

        A border's strength is its chance, times the lesser `credit` of its two regions.
        """

        def strength(region: int, neighbour: int) -> float:
            chance = self._borders[region][neighbour].chance
            return chance * min(credit(region), credit(neighbour))

        queue = [
            (strength(region, neighbour), region, neighbour)
            for region, borders in self._borders.items()
            for neighbour in borders
            if region < neighbour
        ]
        heapq.heapify(queue)
        while queue and queue[0][0] < _LEAST_WALL_CHANCE:
            queued, region, neighbour = heapq.heappop(queue)
            if neighbour not in self._borders[region]:
                continue
            if (current := strength(region, neighbour)) != queued:
                heapq.heappush(queue, (current, region, neighbour))
                continue
            # The region with fewer borders goes, since each of those must be queued anew.
            gone, kept = sorted((region, neighbour), key=lambda each: len(self._borders[each]))
            for other in self._merge(kept, gone):
                heapq.heappush(queue, (strength(kept, other), kept, other))

    def likeness_to_a_house(self, region: int) -> float:
        """Return a factor under one, which is low for a small region and for one with little facade."""
        area = self._areas[region]
        facade = self._facades[region] + _UNSEEN_FACADE
        return area / (area + _DOUBTFUL_HOUSE_AREA) * facade / (facade + _DOUBTFUL_FACADE)

    def regions(self) -> Ints:
        """Return the region that each basin has ended in."""
        regions = np.arange(len(self._areas))
        for kept, gone in reversed(self._merges):
            regions[gone] = regions[kept]
        return regions

    def _merge(self, kept: int, gone: int) -> list[int]:
        """Make one region a part of another, and return the neighbours whose borders have changed."""
        self._merges.append((kept, gone))
        self._facades[kept] += self._facades[gone]
        self._areas[kept] += self._areas[gone]
        changed = []
        for other, border in self._borders.pop(gone).items():
            del self._borders[other][gone]
            if other != kept:
                self._lengthen(kept, other, border.sides, border.chance_sum)
                changed.append(other)
        return changed

    def _lengthen(self, first: int, second: int, sides: int, chance_sum: float) -> None:
        """Add sides of cells to the border between two regions, which both of them list."""
        if second not in self._borders[first]:
            self._borders[first][second] = self._borders[second][first] = _RegionBorder()
        border = self._borders[first][second]
        border.sides += sides
        border.chance_sum += chance_sum

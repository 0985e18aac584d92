"""A block of a scene, and the reading of its points. Blocks lie on a fixed grid, whatever the files."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

from shapely.geometry.base import BaseGeometry

from roofnet.batch.job import Job
from roofnet.geometry.arrays import Floats
from roofnet.io.crs import Frame
from roofnet.io.points.tiles import Box, overlap
from roofnet.io.rasters.dem import open_dem
from roofnet.io.runs.store import Store
from roofnet.io.vectors.footprints import Footprint
from roofnet.scene.cell_widths import BlockDensities
from roofnet.scene.crowding import DENSEST
from roofnet.scene.records import BLOCK, FILTER_MARGIN
from roofnet.scene.strips import level_strips
from roofnet.scene.window import Window

# Classified points are read this many metres round what is wanted. The ground filter needs a wider margin.
_CLASSIFIED_MARGIN = 25.0
# A block is never read farther than this many metres beyond its sides, however large its buildings are.
WIDEST_MARGIN = 300.0
# The last search for a building's ground reaches this many metres from it.
_FARTHEST_GROUND = 60

GroundFinder = Callable[[Floats], float | None]
"""A function that gives the height of the ground round some points, in metres, or None if none was seen."""


@dataclass(frozen=True)
class Area:
    """The part of a scene that is wanted, in metres."""

    box: Box
    is_exclusive: bool
    """Whether a building must have its centre in the box, so that areas side by side share no building."""

    def takes(self, bounds: Floats) -> bool:
        """Tell whether a building with these bounds (west, south, east, north) is wanted."""
        low, high = bounds[:2], bounds[2:]
        if self.is_exclusive:
            centre = (low + high) / 2
            return bool(((self.box[:2] <= centre) & (centre < self.box[2:])).all())
        return bool(((self.box[:2] <= high) & (low <= self.box[2:])).all())


@dataclass(frozen=True)
class Scene:
    """The tiles of a run as one block sees them: where their points are, and how they are read."""

    job: Job
    store: Store
    frame: Frame
    density: float
    """The number of points on a square metre, in and round the block."""
    has_classes: bool
    """Whether the tiles' own classes are used. If not, roofnet classifies the points."""
    area: Area | None
    unclassed: tuple[Box, ...] = ()
    """The extents of the tiles here that have no building class, if other tiles have one."""
    tile_boxes: tuple[Box, ...] = ()
    """The extents of all the tiles here."""
    densities: BlockDensities = ()
    """The densities of the blocks here that have points."""

    @property
    def read_margin(self) -> float:
        """Return how many metres round a box its points are read."""
        return _CLASSIFIED_MARGIN if self.has_classes else FILTER_MARGIN

    def plan_in_metres(self, corners: Floats) -> Floats:
        """Convert (n, 2) corners from the tiles' own units to metres."""
        return corners * self.frame.units.across

    def read_window(self, box: Box, further: float = 0) -> Window:
        """Read, level and classify the points in a box and its margin, made `further` metres wider."""
        read_box = widened(box, self.read_margin + further)
        records, crowds = self.store.read(read_box)
        around = tuple((key, other) for key, other in self.densities if overlap(block_box(key), read_box))
        density = min(self.density, DENSEST)
        records, strip_offset = level_strips(records, density)
        relief = partial(self._dem_heights, self.job.dem) if self.job.dem else None
        window = Window.classified(
            records, density, self.has_classes, self.job.settings, self.unclassed, relief, around
        )
        return replace(window, crowds=crowds, strip_offset=strip_offset)

    def _dem_heights(self, dem: Path, places: Floats) -> Floats:
        """Look up the terrain's height at (n, 2) places, all in metres."""
        units = self.frame.units
        return open_dem(dem).heights_at(places / units.across, self.frame.name, units) * units.up

    def ground_finder(self, window: Window, box: Box) -> GroundFinder:
        """Return a function that finds a building's ground in the window that was read for a box.

        Where the window shows none near the building, a wider one is read, once.
        """
        read_wider = cache(partial(self.read_window, box, _FARTHEST_GROUND))

        def ground_height(points: Floats) -> float | None:
            height = window.ground_height(points)
            if height is None and len(points):
                return read_wider().ground_height(points, [_FARTHEST_GROUND])
            return height

        return ground_height


@dataclass(frozen=True)
class Block:
    """One square of a scene, with the footprints that it is to model."""

    scene: Scene
    key: tuple[int, int]
    """Its column and row on the grid of blocks."""
    footprints: tuple[Footprint, ...] | None
    """Its footprints, or None if its buildings are to be found from the points."""
    neighbours: tuple[Footprint, ...] = ()
    """The other footprints that touch these."""
    mapped: tuple[BaseGeometry, ...] | None = None
    """The plans of all the footprints near it, if it is also to model the buildings that have none."""

    @property
    def box(self) -> Box:
        """Return its west, south, east and north, in metres."""
        return block_box(self.key)

    @property
    def name(self) -> str:
        """Return a name for messages, which gives its south-west corner in metres."""
        west, south, _, _ = self.box
        return f"block_{west:.0f}_{south:.0f}"

    @property
    def widest_box(self) -> Box:
        """Return the box, in metres, beyond which nothing is read for it."""
        return widened(self.box, WIDEST_MARGIN)

    def without_tile(self, path: Path) -> "Block":
        """Return the same block with one of the COPC tiles left out."""
        store = self.scene.store
        others = tuple(tile for tile in store.indexed if tile.path != path)
        return replace(self, scene=replace(self.scene, store=replace(store, indexed=others)))


def block_box(key: tuple[int, int]) -> Box:
    """Return the west, south, east and north, in metres, of the block in this column and row."""
    column, row = key
    return column * BLOCK, row * BLOCK, (column + 1) * BLOCK, (row + 1) * BLOCK


def widened(box: Box, margin: float) -> Box:
    """Return a box with each side moved out by a margin."""
    west, south, east, north = box
    return west - margin, south - margin, east + margin, north + margin

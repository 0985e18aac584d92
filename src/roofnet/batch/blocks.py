"""The task of one square block of a scene. Blocks lie on a fixed grid, whichever way the files were cut."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, lru_cache, partial

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from roofnet.arrays import Floats
from roofnet.batch.job import Job, run_or_fail, with_attributes_of
from roofnet.batch.workers import DIED, Attempt
from roofnet.errors import InputError
from roofnet.io.crs import Frame
from roofnet.io.points.tiles import Box, DamagedTileError
from roofnet.io.runs.journal import Entry, as_entry
from roofnet.io.runs.store import Store
from roofnet.io.vectors.footprints import Footprint
from roofnet.model.building import Building
from roofnet.model.cloud import Scan
from roofnet.outline.walls import CANOPY
from roofnet.preprocess.footprints import corners_of
from roofnet.scene.clusters import BuildingCluster
from roofnet.scene.records import BLOCK, FILTER_MARGIN
from roofnet.scene.window import Window

# In metres. Points are read this far round a block; the ground filter needs more than classes do.
_MARGINS = {True: 25.0, False: FILTER_MARGIN}
# A building cluster that comes this near to the window's edge may go on beyond it.
_BOUNDARY_WIDTH = 8.0
_WIDEST_MARGIN = 300.0
_FARTHEST_GROUND = 60


@dataclass(frozen=True)
class Scene:
    """What is the same for every block."""

    job: Job
    store: Store
    frame: Frame
    density: float
    has_classes: bool
    area: Box | None
    """Only buildings that reach into it are wanted."""
    unclassed: tuple[Box, ...] = ()
    """The tiles here that have no building class, if others have one."""

    def window(self, box: Box, margin: float) -> Window:
        records = self.store.read((box[0] - margin, box[1] - margin, box[2] + margin, box[3] + margin))
        return Window.classified(records, self.density, self.has_classes, self.job.settings, self.unclassed)

    def ground_finder(self, window: Window, box: Box) -> Callable[[Floats], float | None]:
        """The widest search goes beyond the window round `box`, so more is read if a building needs it."""
        wider = cache(partial(self.window, box, _MARGINS[self.has_classes] + _FARTHEST_GROUND))

        def height(points: Floats) -> float | None:
            near = window.ground_height(points)
            return wider().ground_height(points, [_FARTHEST_GROUND]) if near is None and len(points) else near

        return height


@dataclass(frozen=True, eq=False)
class _Site:
    """One building to be made, in metres but for its footprint."""

    source_id: str
    window: Window
    points: Floats
    ground: float | None
    footprint: Footprint | None = None
    is_traced: bool = False


@dataclass(frozen=True)
class Block:
    scene: Scene
    key: tuple[int, int]
    footprints: tuple[Footprint, ...] | None

    @property
    def box(self) -> Box:
        x, y = self.key
        return x * BLOCK, y * BLOCK, (x + 1) * BLOCK, (y + 1) * BLOCK

    def __call__(self) -> list[Entry]:
        try:
            return [self._build(site) for site in self.sites()]
        except DamagedTileError as error:
            store = self.scene.store
            store = replace(store, indexed=tuple(tile for tile in store.indexed if tile.path != error.path))
            failure = as_entry(Building._failed(error.path.name, str(error))) | {"tile": str(error.path)}
            return [failure, *replace(self, scene=replace(self.scene, store=store))()]
        except InputError as error:
            return self._lost(str(error))
        except Exception as error:
            return self._lost(f"a fault in roofnet ({type(error).__name__}: {error})")

    def rescue(self, attempt: Attempt) -> list[Entry]:
        if (names := attempt(self._names)) is None:
            return self._lost(DIED)
        entries = []
        for index, name in enumerate(entry["id"] for entry in names):
            entries += attempt(partial(self._one, index)) or [
                as_entry(Building._failed(name, f"{name}: {DIED}"))
            ]
        return entries

    def sites(self) -> Iterator[_Site]:
        return self._found_sites() if self.footprints is None else self._given_sites(self.footprints)

    def _names(self) -> list[Entry]:
        return [{"id": site.source_id} for site in _kept_sites(self)]

    def _one(self, index: int) -> list[Entry]:
        return [self._build(_kept_sites(self)[index])]

    def _lost(self, cause: str) -> list[Entry]:
        block = "block_{:.0f}_{:.0f}".format(*self.box)
        names = [footprint.source_id for footprint in self.footprints] if self.footprints else [block]
        return [as_entry(Building._failed(name, f"{name}: {cause}")) for name in names]

    def _build(self, site: _Site) -> Entry:
        job, units = self.scene.job, self.scene.frame.units
        plan = (
            shapely.transform(site.footprint.geometry, lambda xy: xy * units.across)
            if site.footprint
            else None
        )
        scan = Scan(
            site.source_id,
            site.points / units.factors,
            self.scene.frame.name,
            units=units,
            is_traced=site.is_traced,
            surroundings=site.window.surroundings(site.points, plan),
            outskirts=self._outskirts(site.window, plan) if plan and self.footprints else None,
        )
        ground = None if site.ground is None else site.ground / units.up
        building = run_or_fail(
            partial(job.build, scan, site.footprint, ground), site.source_id, site.source_id
        )
        return as_entry(with_attributes_of(site.footprint, building))

    def _outskirts(self, window: Window, plan: BaseGeometry) -> Floats | None:
        """The neighbours come from the file, since they may lie in another block, or not have been chosen."""
        job, frame = self.scene.job, self.scene.frame
        if "2.3" not in job.settings.lods or not job.footprints:
            return None
        across = frame.units.across
        near = np.add(self.box, np.array([-1, -1, 1, 1]) * _WIDEST_MARGIN) / across
        tree = job.footprints.load(frame.name, tuple(near.tolist())).tree
        box = shapely.box(*np.add(plan.bounds, np.array([-2, -2, 2, 2]) * CANOPY) / across)
        others = shapely.transform(tree.geometries[tree.query(box)], lambda xy: xy * across)
        # Those that lie within it are itself, or its parts.
        is_apart = ~shapely.contains(shapely.make_valid(plan), shapely.point_on_surface(others))
        return window.outskirts(plan, others[is_apart])

    def _given_sites(self, footprints: tuple[Footprint, ...]) -> Iterator[_Site]:
        scene = self.scene
        plans = shapely.transform(
            [footprint.geometry for footprint in footprints], lambda plan: plan * scene.frame.units.across
        )
        # A footprint that is larger than any building is read no farther, and then refused.
        widest = np.add(self.box, np.array([-1, -1, 1, 1]) * _WIDEST_MARGIN).reshape(2, 2)
        bounds = np.nan_to_num(shapely.total_bounds(plans), nan=0).reshape(2, 2).clip(*widest)
        west, south, east, north = bounds.ravel().tolist()
        # Without classes the window is the block's, so that choosing some footprints changes none of them.
        box = (
            (west, south, east, north)
            if scene.has_classes
            else _joined(self.box, (west, south, east, north), 20)
        )
        window = scene.window(box, _MARGINS[scene.has_classes])
        ground_at = scene.ground_finder(window, box)
        for footprint, plan in zip(footprints, plans, strict=True):
            points = window.points_in(plan) if len(window.points) and not plan.is_empty else np.empty((0, 3))
            probes = corners_of(plan) if scene.job.settings.height_field and not len(points) else points
            yield _Site(
                footprint.source_id,
                window,
                points,
                ground_at(probes),
                footprint,
            )

    def _found_sites(self) -> Iterator[_Site]:
        scene, margin = self.scene, _MARGINS[self.scene.has_classes]
        box = self.box
        while True:
            window = scene.window(box, margin)
            clusters = [
                cluster for cluster in window.clusters(scene.job.settings) if self._is_anchored_here(cluster)
            ]
            bounds = [
                (*cluster.points[:, :2].min(axis=0), *cluster.points[:, :2].max(axis=0))
                for cluster in clusters
            ]
            wider = box
            for extent in bounds:
                wider = _joined(wider, extent, margin - _BOUNDARY_WIDTH)
            if wider == box or max(wider[2] - wider[0], wider[3] - wider[1]) > BLOCK + 2 * _WIDEST_MARGIN:
                break
            box = wider
        ground_at = scene.ground_finder(window, box)
        for cluster in sorted(clusters, key=lambda cluster: cluster.anchor):
            outlines = cluster.outlines(scene.job.settings)
            if not outlines:
                yield _Site(self._name(*cluster.anchor), window, cluster.points, ground_at(cluster.points))
            for number, outline in enumerate(outlines, 1):
                points = cluster.points[
                    shapely.contains_xy(outline.buffer(0.5, quad_segs=1), *cluster.points[:, :2].T)
                ]
                name = f"{self._name(*cluster.anchor)}_{number}"
                footprint = Footprint(
                    name, shapely.transform(outline, lambda plan: plan / scene.frame.units.across)
                )
                yield _Site(name, window, points, ground_at(points), footprint, is_traced=True)

    def _is_anchored_here(self, cluster: BuildingCluster) -> bool:
        area = self.scene.area
        is_wanted = not area or shapely.contains_xy(shapely.box(*area), *cluster.points[:, :2].T).any()
        return bool(is_wanted) and tuple(int(axis // BLOCK) for axis in cluster.anchor) == self.key

    def _name(self, x: float, y: float) -> str:
        return f"b{x / self.scene.frame.units.across:.0f}_{y / self.scene.frame.units.across:.0f}"


def _joined(box: Box, other: Box, slack: float) -> Box:
    """A box, widened to hold another wherever that one sticks out by more than the slack."""
    west, south = (side if far > side - slack else far for side, far in zip(box[:2], other[:2], strict=True))
    east, north = (side if far < side + slack else far for side, far in zip(box[2:], other[2:], strict=True))
    return west, south, east, north


@lru_cache(1)
def _kept_sites(block: Block) -> list[_Site]:
    """A rescue asks for one building at a time, and need not read the block again for each."""
    return list(block.sites())

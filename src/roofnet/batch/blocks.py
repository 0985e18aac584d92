"""The task of one square block of a scene. Blocks lie on a fixed grid, whichever way the files were cut."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache, lru_cache, partial
from itertools import compress
from pathlib import Path

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from roofnet.batch.job import Job, run_or_fail, with_attributes_of
from roofnet.batch.workers import DIED, Attempt
from roofnet.errors import InputError
from roofnet.geometry.arrays import Floats
from roofnet.geometry.rings import hull_of
from roofnet.io.crs import Frame
from roofnet.io.points.tiles import Box, DamagedTileError, box_of, overlap
from roofnet.io.rasters.dem import open_dem
from roofnet.io.runs.journal import Entry, as_entry, from_entry
from roofnet.io.runs.store import Store
from roofnet.io.vectors.footprints import Footprint
from roofnet.model.building import Building
from roofnet.model.cloud import Census, Scan
from roofnet.reconstruction.outline.walls import CANOPY
from roofnet.reconstruction.preprocess.footprints import corners_of
from roofnet.scene.clusters import BuildingCluster
from roofnet.scene.crowding import DENSEST
from roofnet.scene.directions import aligned
from roofnet.scene.outlines import FoundBuilding, buildings_in
from roofnet.scene.party_walls import WIDEST_GAP, with_party_walls
from roofnet.scene.records import BLOCK, FILTER_MARGIN
from roofnet.scene.unbuilt import unbuilt_area
from roofnet.scene.window import Window

# In metres. Points are read this far round a block; the ground filter needs more than classes do.
_MARGINS = {True: 25.0, False: FILTER_MARGIN}
# A building cluster that comes this near to the window's edge may go on beyond it.
_BOUNDARY_WIDTH = 8.0
_WIDEST_MARGIN = 300.0
_FARTHEST_GROUND = 60


@dataclass(frozen=True)
class Area:
    """The part of a scene that is wanted, in metres."""

    box: Box
    is_exclusive: bool

    def takes(self, bounds: Floats) -> bool:
        """Whether a building's bounds reach into it; or, if it is exclusive, have their centre in it."""
        low, high = bounds[:2], bounds[2:]
        if self.is_exclusive:
            return bool(((self.box[:2] <= (low + high) / 2) & ((low + high) / 2 < self.box[2:])).all())
        return bool(((self.box[:2] <= high) & (low <= self.box[2:])).all())


@dataclass(frozen=True)
class Scene:
    """What is the same for every block."""

    job: Job
    store: Store
    frame: Frame
    density: float
    has_classes: bool
    area: Area | None
    unclassed: tuple[Box, ...] = ()
    """The tiles here that have no building class, if others have one."""

    def window(self, box: Box, margin: float) -> Window:
        records, crowds = self.store.read(_widened(box, margin))
        density, relief = (
            min(self.density, DENSEST),
            partial(self._relief, self.job.dem) if self.job.dem else None,
        )
        window = Window.classified(
            records, density, self.has_classes, self.job.settings, self.unclassed, relief
        )
        return replace(window, crowds=crowds)

    def _relief(self, dem: Path, plan: Floats) -> Floats:
        units = self.frame.units
        return open_dem(dem).heights_at(plan / units.across, self.frame.name, units) * units.up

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
    is_wanted: bool = True
    """If not, it is made only for the walls that it shares with those that are."""


@dataclass(frozen=True)
class Block:
    scene: Scene
    key: tuple[int, int]
    footprints: tuple[Footprint, ...] | None
    neighbours: tuple[Footprint, ...] = ()
    """The other footprints that touch these."""

    @property
    def box(self) -> Box:
        x, y = self.key
        return x * BLOCK, y * BLOCK, (x + 1) * BLOCK, (y + 1) * BLOCK

    def __call__(self) -> list[Entry]:
        try:
            sites, remarks = self.sites()
            return _with_party_walls([(self._build(site), site.is_wanted) for site in sites]) + remarks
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
        if (listed := attempt(self._list)) is None:
            return self._lost(DIED)
        made, remarks = [], [entry for entry in listed if "id" not in entry]
        for index, site in enumerate(entry for entry in listed if "id" in entry):
            built, name = attempt(partial(self._one, index)), site["id"]
            building = from_entry(built[0]) if built else Building._failed(name, f"{name}: {DIED}")
            made.append((building, site["is_wanted"]))
        plain = [as_entry(building) for building, is_wanted in made if is_wanted]
        return (attempt(partial(_with_party_walls, made)) or plain) + remarks

    def sites(self) -> tuple[Iterable[_Site], list[Entry]]:
        """With what the run's summary is to know of the block."""
        if self.footprints is None:
            return self._found_sites()
        return self._given_sites(self.footprints + self.neighbours) if self.footprints else (), []

    def is_answered_by(self, entries: list[Entry]) -> bool:
        """Another version may have chosen other footprints, as where a tile's header has a wrong extent."""
        names = {entry["attributes"]["source_id"] for entry in entries if "attributes" in entry}
        return all(footprint.source_id in names for footprint in self.footprints or ())

    def _list(self) -> list[Entry]:
        sites, remarks = _kept_sites(self)
        return [{"id": site.source_id, "is_wanted": site.is_wanted} for site in sites] + remarks

    def _one(self, index: int) -> list[Entry]:
        return [as_entry(self._build(_kept_sites(self)[0][index]))]

    def _lost(self, cause: str) -> list[Entry]:
        block = "block_{:.0f}_{:.0f}".format(*self.box)
        names = [footprint.source_id for footprint in self.footprints] if self.footprints else [block]
        return [as_entry(Building._failed(name, f"{name}: {cause}")) for name in names]

    def _build(self, site: _Site) -> Building:
        job, units = self.scene.job, self.scene.frame.units
        plan = (
            shapely.transform(site.footprint.geometry, lambda xy: xy * units.across)
            if site.footprint
            else None
        )
        scanned = site.window.crowds.count_before(site.points)
        scan = Scan(
            site.source_id,
            site.points / units.factors,
            self.scene.frame.name,
            units=units,
            is_traced=site.is_traced,
            census=Census(scanned, scanned) if scanned > len(site.points) else None,
            surroundings=site.window.surroundings(site.points, plan),
            outskirts=self._outskirts(site.window, plan) if plan and self.footprints else None,
        )
        ground = None if site.ground is None else site.ground / units.up
        building = run_or_fail(
            partial(job.build, scan, site.footprint, ground), site.source_id, site.source_id
        )
        return with_attributes_of(site.footprint, building)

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
        wanted = len(footprints) - len(self.neighbours)
        for number, (footprint, plan) in enumerate(zip(footprints, plans, strict=True)):
            points = window.points_in(plan) if len(window.points) and not plan.is_empty else np.empty((0, 3))
            probes = corners_of(plan) if scene.job.settings.height_field and not len(points) else points
            yield _Site(
                footprint.source_id, window, points, ground_at(probes), footprint, is_wanted=number < wanted
            )

    def _found_sites(self) -> tuple[list[_Site], list[Entry]]:
        scene, settings = self.scene, self.scene.job.settings
        window, box, clusters = self._whole_clusters()
        ground_at, sites, built = scene.ground_finder(window, box), list[_Site](), [np.empty((0, 3))]
        clusters.sort(key=lambda cluster: cluster.anchor)
        hulls = {cluster: hull_of(cluster.points) for cluster in clusters}
        for cluster in clusters:
            if not self._holds(cluster) or (
                scene.area and not overlap(scene.area.box, _widened(box_of(cluster.points), _BOUNDARY_WIDTH))
            ):
                built.append(cluster.points)
                continue
            found = buildings_in(cluster, ground_at(cluster.points), settings)
            found = aligned(found, [hull for other, hull in hulls.items() if other is not cluster])
            built += [building.points for building in found]
            sites += self._sites_of(found, self._name(*cluster.anchor), window, ground_at)
        wanted = scene.area.box if scene.area else self.box
        counted = (*np.maximum(wanted[:2], self.box[:2]), *np.minimum(wanted[2:], self.box[2:]))
        return sites, [
            {"unbuilt_area": unbuilt_area(window, np.concatenate(built), counted, settings.min_building_area)}
        ]

    def _whole_clusters(self) -> tuple[Window, Box, list[BuildingCluster]]:
        """A window round a box, widened until it holds all of the clusters that are anchored in the block."""
        margin, box = _MARGINS[self.scene.has_classes], self.box
        while True:
            window, wider = self.scene.window(box, margin), box
            clusters = list(window.clusters(self.scene.job.settings))
            for cluster in filter(self._holds, clusters):
                wider = _joined(wider, box_of(cluster.points), margin - _BOUNDARY_WIDTH)
            if wider == box or max(wider[2] - wider[0], wider[3] - wider[1]) > BLOCK + 2 * _WIDEST_MARGIN:
                return window, box, clusters
            box = wider

    def _sites_of(
        self,
        found: list[FoundBuilding],
        name: str,
        window: Window,
        ground_at: Callable[[Floats], float | None],
    ) -> Iterator[_Site]:
        """The wanted buildings of one cluster, and those beside them."""
        area, across = self.scene.area, self.scene.frame.units.across
        is_wanted = [not area or area.takes(building.bounds) for building in found]
        wanted = shapely.STRtree(
            [building.outline for building in compress(found, is_wanted) if building.outline]
        )
        for index, building in enumerate(found):
            outline, points = building.outline, building.points
            if is_wanted[index] or len(wanted.query(outline, "dwithin", WIDEST_GAP)):
                source_id = f"{name}_{index + 1}" if len(found) > 1 else name
                plan = outline and shapely.transform(outline, lambda corners: corners / across)
                footprint = Footprint(source_id, plan) if plan else None
                yield _Site(
                    source_id, window, points, ground_at(points), footprint, bool(outline), is_wanted[index]
                )

    def _holds(self, cluster: BuildingCluster) -> bool:
        return tuple(int(axis // BLOCK) for axis in cluster.anchor) == self.key

    def _name(self, x: float, y: float) -> str:
        return f"b{x / self.scene.frame.units.across:.0f}_{y / self.scene.frame.units.across:.0f}"


def _with_party_walls(made: list[tuple[Building, bool]]) -> list[Entry]:
    """Of the buildings that are paired with True. The others are their neighbours."""
    wanted, others = (
        [building for building, is_wanted in made if is_wanted == side] for side in (True, False)
    )
    return list(map(as_entry, with_party_walls(wanted, others)))


def _widened(box: Box, margin: float) -> Box:
    return box[0] - margin, box[1] - margin, box[2] + margin, box[3] + margin


def _joined(box: Box, other: Box, slack: float) -> Box:
    """A box, widened to hold another wherever that one sticks out by more than the slack."""
    west, south = (side if far > side - slack else far for side, far in zip(box[:2], other[:2], strict=True))
    east, north = (side if far < side + slack else far for side, far in zip(box[2:], other[2:], strict=True))
    return west, south, east, north


@lru_cache(1)
def _kept_sites(block: Block) -> tuple[list[_Site], list[Entry]]:
    """A rescue asks for one building at a time, and need not read the block again for each."""
    sites, remarks = block.sites()
    return list(sites), remarks

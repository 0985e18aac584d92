"""Planning a run over tiles: index them, sort their points into the store, and lay out the blocks."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import shapely

from roofnet.batch.blocks import Block, Scene
from roofnet.batch.job import Job
from roofnet.batch.workers import DIED, Attempt
from roofnet.errors import InputError
from roofnet.io.crs import Frame
from roofnet.io.points.read import is_las
from roofnet.io.points.tiles import Box, Tile, open_tile, overlap, within
from roofnet.io.runs.journal import Entry
from roofnet.io.runs.store import SQUARE, Store, covered_area, squares_in
from roofnet.io.vectors.footprints import Footprint, FootprintFile
from roofnet.model.building import Building
from roofnet.scene.records import BLOCK

_POINTS_A_TASK = 4_000_000
# In metres. A building that reaches into the wanted area may reach this far out of it.
_SURROUNDINGS = 150.0
_MOST_SQUARES = 1_000_000


@dataclass(frozen=True)
class Selection:
    """Which of a scene's buildings are wanted."""

    box: Box | None = None
    """In the points' own units."""
    ids: tuple[str, ...] = ()


@dataclass(frozen=True)
class Sorting:
    """The task of putting some of a tile's points into the store."""

    store: Store
    tile: Tile
    number: int
    start: int
    area: Box | None

    def __call__(self) -> list[Entry]:
        name, stop = f"{self.number}-{self.start}", min(self.start + _POINTS_A_TASK, self.tile.count)
        chunks = (
            within(chunk, self.area) if self.area else chunk for chunk in self.tile.records(self.start, stop)
        )
        try:
            return [self.store.put(name, chunks)]
        except InputError as error:
            return self._lost(str(error))

    def rescue(self, attempt: Attempt) -> list[Entry]:
        return self._lost(f"{self.tile.path}: {DIED}")

    def _lost(self, reason: str) -> list[Entry]:
        self.store.drop(f"{self.number}-{self.start}")
        return [{"tile": self.tile.path.name, "reason": reason}]


@dataclass(frozen=True)
class Plan:
    scene: Scene
    blocks: list[Block]
    failures: list[Building]
    """One for each tile that could not be read."""
    notes: list[str]


def plan_scene(
    files: Sequence[Path],
    job: Job,
    selection: Selection,
    folder: Path,
    sort: Callable[[list[Sorting]], Iterable[list[Entry]]],
) -> Plan:
    tiles, faults = _index(files, job)
    frame, notes = _common_frame(tiles), list[str]()
    extent = _extent(tile.box for tile in tiles)
    area = _extent([tuple(side * frame.units.across for side in selection.box)]) if selection.box else None
    if area and not overlap(area, extent):
        raise InputError(f"--bbox misses the points, which cover {_describe(extent, frame)}")
    footprints = (
        _footprints(job.footprints, frame, extent, area, selection.ids, notes) if job.footprints else None
    )
    read = area
    if footprints and (area or selection.ids):
        read = _extent(
            [shapely.total_bounds([footprint.geometry for footprint in footprints]) * frame.units.across]
        )
    read = read and _extent([np.add(read, np.array([-1, -1, 1, 1]) * (_SURROUNDINGS + BLOCK))])
    tiles = [tile for tile in tiles if not read or overlap(tile.box, read)]
    store = Store(folder / "points")
    sortings = [
        Sorting(store, tile, number, start, read)
        for number, tile in enumerate(tiles)
        if not tile.is_copc
        for start in range(0, tile.count if is_las(tile.path) else 1, _POINTS_A_TASK)
    ]
    indexed = tuple(tile for tile in tiles if tile.is_copc)
    squares, density, codes = _census(
        (entry for entries in sort(sortings) for entry in entries), indexed, faults
    )
    has_classes = job.settings.use_classes and not codes.isdisjoint(job.settings.building_classes)
    notes.append(
        f"{density:.3g} points a square metre, classified by {'the tiles' if has_classes else 'the forest'}"
    )
    if density < job.settings.min_density:
        notes.append(
            f"Warning: {density:.2f} points a square metre are too few for roof shapes; expect blocks"
        )
    scene = Scene(job, replace(store, indexed=indexed), frame, density, has_classes, area)
    blocks = [
        Block(replace(scene, store=replace(store, indexed=_near(indexed, key))), key, share)
        for key, share in sorted(_shares(footprints, squares, frame).items())
    ]
    return Plan(scene, blocks, [Building._failed(*fault) for fault in faults.items()], notes)


def _index(files: Sequence[Path], job: Job) -> tuple[list[Tile], dict[str, str]]:
    tiles, faults = [], {}
    for path in files:
        try:
            tile = open_tile(path, job.georeference)
            west, south, east, north = tile.box
            if (
                tile.is_copc
                and not (east - west + SQUARE) * (north - south + SQUARE) < _MOST_SQUARES * SQUARE**2
            ):
                raise InputError(f"{path}: its header claims an extent of over 10,000 km²")
            if tile.count > 50 * path.stat().st_size:
                raise InputError(f"{path}: is too short for the {tile.count} points in its header")
            tiles += [tile] if tile.count else []
        except InputError as error:
            faults[path.name] = str(error)
    if not tiles:
        raise InputError("\n".join(list(faults.values())[:20]) or f"{files[0]}: holds no points")
    return tiles, faults


def _common_frame(tiles: list[Tile]) -> Frame:
    named = next((tile for tile in tiles if tile.frame.name), tiles[0])
    for tile in tiles:
        if tile.frame.name not in (None, named.frame.name) or not np.allclose(
            tile.frame.units, named.frame.units, 1e-9, 0
        ):
            raise InputError(
                f"{tile.path} and {named.path} differ in system or units; mend that with --crs or --to-crs"
            )
    return Frame(named.frame.name, named.frame.units)


def _extent(boxes: Iterable[Iterable[float]]) -> Box:
    west, south, east, north = zip(*boxes, strict=True)
    return float(min(west)), float(min(south)), float(max(east)), float(max(north))


def _describe(box: Box, frame: Frame) -> str:
    bounds = ", ".join(f"{side / frame.units.across:.7g}" for side in box)
    return f"{bounds} (in {frame.name or 'a system that is not named; --crs gives one'})"


def _footprints(
    file: FootprintFile, frame: Frame, extent: Box, area: Box | None, ids: Sequence[str], notes: list[str]
) -> list[Footprint]:
    def in_file_units(box: Box) -> shapely.Polygon:
        west, south, east, north = (side / frame.units.across for side in box)
        return shapely.box(west, south, east, north)

    loaded = file.load(frame.name, in_file_units(extent).bounds)
    rows = set(loaded.tree.query(in_file_units(extent)).tolist())
    if not rows or loaded.is_geographic:
        raise InputError(
            f"no footprint lies on the points: {loaded.describe()}, "
            f"and the points cover {_describe(extent, frame)}"
        )
    # One without a geometry is nowhere, but still gets its record.
    rows |= {row for row, footprint in enumerate(loaded.all) if footprint.geometry.is_empty}
    if len(rows) < len(loaded.all):
        notes.append(f"{len(loaded.all) - len(rows)} footprints lie outside the tiles, and are left out")
    if area:
        rows &= set(loaded.tree.query(in_file_units(area)).tolist())
    chosen = [loaded.all[row] for row in sorted(rows) if not ids or loaded.all[row].source_id in ids]
    if missing := set(ids) - {footprint.source_id for footprint in chosen}:
        raise InputError(
            f"{file.path}: has no footprint {min(missing)!r} on the points; --id-field names the field of ids"
        )
    if not chosen:
        raise InputError(f"{file.path}: has no footprint in --bbox")
    return chosen


def _census(
    entries: Iterable[Entry], indexed: Sequence[Tile], faults: dict[str, str]
) -> tuple[set[tuple[int, int]], float, set[int]]:
    """The squares that hold points, the points' density, and their classes. Bad tiles join `faults`."""
    patches: dict[str, int] = defaultdict(int)
    count, codes = 0, set()
    for entry in entries:
        if "reason" in entry:
            faults.setdefault(entry["tile"], entry["reason"])
        codes.update(entry.get("codes", ()))
        for square, (points, bits) in entry.get("squares", {}).items():
            count, patches[square] = count + points, patches[square] | bits
    squares = {(int(x), int(y)) for x, y in (square.split("_") for square in patches)}
    area = covered_area(patches.values())
    for tile in indexed:
        squares.update(squares_in(tile.box))
        codes.update(np.unique(tile.query(None)["code"]).tolist())
        count, area = count + tile.count, area + shapely.box(*tile.box).area
    if not count:
        raise InputError(next(iter(faults.values()), "the tiles hold no usable point"))
    return squares, count / max(area, 1), codes


def _shares(
    footprints: list[Footprint] | None, squares: set[tuple[int, int]], frame: Frame
) -> dict[tuple[int, int], tuple[Footprint, ...] | None]:
    """The blocks that have work, each with the footprints whose south-west corners it holds."""
    if footprints is None:
        return dict.fromkeys((int(x * SQUARE // BLOCK), int(y * SQUARE // BLOCK)) for x, y in squares)
    shares: dict[tuple[int, int], list[Footprint]] = defaultdict(list)
    corners = (
        np.nan_to_num(shapely.bounds([footprint.geometry for footprint in footprints])[:, :2])
        * frame.units.across
    )
    for (x, y), footprint in zip((corners // BLOCK).astype(int).tolist(), footprints, strict=True):
        shares[x, y].append(footprint)
    return {key: tuple(share) for key, share in shares.items()}


def _near(tiles: Sequence[Tile], key: tuple[int, int]) -> tuple[Tile, ...]:
    x, y = key
    return tuple(
        tile
        for tile in tiles
        if overlap(tile.box, ((x - 2) * BLOCK, (y - 2) * BLOCK, (x + 3) * BLOCK, (y + 3) * BLOCK))
    )

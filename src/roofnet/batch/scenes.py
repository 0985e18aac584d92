"""Planning a run over tiles: index them, sort their points into the store, and lay out the blocks."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np
import shapely

from roofnet.batch.blocks import Area, Block, Scene
from roofnet.batch.job import Job
from roofnet.batch.seams import seams
from roofnet.batch.workers import DIED, Attempt, Task
from roofnet.errors import InputError
from roofnet.io.crs import Frame
from roofnet.io.points.tiles import WRONG_EXTENT, Box, Tile, box_of, holds, open_tile, overlap, union, within
from roofnet.io.runs.journal import Entry
from roofnet.io.runs.store import SQUARE, Store, covered_area, squares_in
from roofnet.io.systems import shared_system, title_of
from roofnet.io.vectors.footprints import Footprint, FootprintFile, Footprints
from roofnet.io.vectors.overlaps import shared_out
from roofnet.model.building import Building
from roofnet.scene.party_walls import WIDEST_GAP
from roofnet.scene.records import BLOCK, FILTER_MARGIN, Records

_POINTS_A_TASK = 4_000_000
# In metres. A building that reaches into the wanted area may reach this far out of it.
_SURROUNDINGS = 150.0
_MOST_SQUARES = 1_000_000
_SAMPLED_LEVELS = 3
_LISTED = 20

Stage = Callable[[str, Sequence[Task]], Iterable[list[Entry]]]
"""Runs the tasks of a named stage, and gives their results in order."""


@dataclass(frozen=True)
class Selection:
    """Which of a scene's buildings are wanted."""

    box: Box | None = None
    """In the points' own units."""
    ids: tuple[str, ...] = ()
    is_exclusive: bool = field(default=False, repr=False)
    """Whether the box takes only buildings whose centres it holds. Journals hold the repr of the others."""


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
        boxes = [self.tile.box]

        def chunks() -> Iterator[Records]:
            for chunk in filter(len, self.tile.records(self.start, stop)):
                boxes.append(box_of(chunk["xyz"]))
                yield within(chunk, self.area) if self.area else chunk

        try:
            entry = self.store.put(name, chunks())
            return [entry if holds(self.tile.box, union(boxes)) else entry | {"box": union(boxes)}]
        except InputError as error:
            return self._lost(str(error))

    def rescue(self, attempt: Attempt) -> list[Entry]:
        return self._lost(f"{self.tile.path}: {DIED}")

    def _lost(self, reason: str) -> list[Entry]:
        self.store.drop(f"{self.number}-{self.start}")
        return [{"tile": str(self.tile.path), "reason": reason}]


@dataclass(frozen=True)
class Plan:
    scene: Scene
    blocks: list[Block]
    failures: list[Building]
    """One for each tile that could not be read."""
    notes: list[str]


def plan_scene(files: Sequence[Path], job: Job, selection: Selection, folder: Path, stage: Stage) -> Plan:
    """The tasks and their order must stay the same from release to release, since journals count them."""
    tiles, faults = _index(files, job)
    frame, notes = _common_frame(tiles)
    extent = union(tile.box for tile in tiles)
    area = union([tuple(side * frame.units.across for side in selection.box)]) if selection.box else None
    if area and not overlap(area, extent):
        raise InputError(f"--bbox misses the points, which cover {_describe(extent, frame)}")
    wanted = area and Area(area, selection.is_exclusive)
    choose = job.footprints and partial(_footprints, job.footprints, frame, wanted, selection.ids)
    footprints, loaded, left_out = choose(extent) if choose else (None, None, 0)
    read = area
    if footprints and (area or selection.ids):
        plans = [footprint.geometry for footprint in footprints]
        read = union([shapely.total_bounds(plans) * frame.units.across])
    read = read and union([np.add(read, np.array([-1, -1, 1, 1]) * (_SURROUNDINGS + BLOCK))])
    tiles = [tile for tile in tiles if not read or overlap(tile.box, read)]
    store = Store(folder / "points")
    tiles, entries = _sort(tiles, store, read, stage)
    if choose and (found := union([extent, *(tile.box for tile in tiles)])) != extent:
        footprints, loaded, left_out = choose(found)
    squares, density, codes, indexed = _census(entries, [tile for tile in tiles if tile.is_copc], faults)
    lacking = {
        path for path, seen in codes.items() if seen and seen.isdisjoint(job.settings.building_classes)
    }
    has_classes = job.settings.use_classes and any(codes[path] for path in codes.keys() - lacking)
    unclassed = [tile for tile in tiles if has_classes and tile.path in lacking]
    notes += _tile_warnings(tiles) + _seam_warnings(
        stage("seams", seams(store, tiles, job.settings.ground_classes))
    )
    if left_out:
        notes.append(f"{left_out} footprints lie outside the tiles, and are left out")
    notes.append(
        f"{density:.3g} points a square metre, classified by {'the tiles' if has_classes else 'roofnet'}"
    )
    if unclassed:
        notes.append(f"{len(unclassed)} of the tiles have no building class, so roofnet classifies those")
    if density < job.settings.min_density:
        notes.append(
            f"Warning: {density:.2f} points a square metre are too few for roof shapes; expect blocks"
        )
    scene = Scene(job, replace(store, indexed=indexed), frame, density, has_classes, wanted)
    blocks = []
    # Blocks are laid out by the footprints as they were given, whatever their overlaps leave of them.
    for key, given in sorted(_shares(footprints, squares, frame).items()):
        share = tuple(filter(None, map(footprints.get, given))) if footprints and given else None
        blocks.append(Block(_scene_at(key, scene, unclassed), key, share, _neighbours(share, loaded, frame)))
    return Plan(scene, blocks, [Building._failed(path.name, fault) for path, fault in faults.items()], notes)


def _scene_at(key: tuple[int, int], scene: Scene, unclassed: Sequence[Tile]) -> Scene:
    """With only the tiles that a block may need."""
    scene = replace(scene, store=replace(scene.store, indexed=_near(scene.store.indexed, key)))
    read = union([np.add(key * 2, (0, 0, 1, 1)) * BLOCK + np.array([-1, -1, 1, 1]) * FILTER_MARGIN])
    if any(overlap(tile.box, read) for tile in unclassed):
        return replace(scene, has_classes=False, unclassed=tuple(tile.box for tile in _near(unclassed, key)))
    return scene


def _index(files: Sequence[Path], job: Job) -> tuple[list[Tile], dict[Path, str]]:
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
            tiles += [tile] if tile.count else []
        except InputError as error:
            faults[path] = str(error)
    if not tiles:
        raise InputError("\n".join(list(faults.values())[:_LISTED]) or f"{files[0]}: holds no points")
    return tiles, faults


def _common_frame(tiles: list[Tile]) -> tuple[Frame, list[str]]:
    """With any warning. What a tile does not name, it is taken to share with the others."""
    fullest = max(tiles, key=lambda tile: (bool(tile.frame.name), bool(tile.frame.height_datum)))
    frame, notes = fullest.frame, []
    for tile in tiles:
        pair = f"{tile.path} and {fullest.path}"
        if frame.height_datum and tile.frame.height_datum not in (None, frame.height_datum):
            raise InputError(
                f"{pair} have heights over {tile.frame.height_datum} and over {frame.height_datum}; convert "
                "one of them, or if a header is wrong, name the system with its heights in --crs"
            )
        try:
            shared_system(frame.name, tile.frame.name)
            is_same = tile.frame.units.equals(frame.units)
        except ValueError:
            is_same = False
        if not is_same:
            raise InputError(f"{pair} differ in system or units; mend that with --crs or --to-crs")
    if frame.height_datum and (silent := next((tile for tile in tiles if not tile.frame.height_datum), None)):
        notes.append(
            f"Warning: {silent.path} names no datum of heights, and is taken to share {fullest.path}'s"
        )
    return Frame(frame.name, frame.units), notes


def _sort(tiles: list[Tile], store: Store, area: Box | None, stage: Stage) -> tuple[list[Tile], list[Entry]]:
    """The tiles, with the extents that their points turned out to have, and what each task found."""
    sortings = [
        Sorting(store, tile, number, start, area)
        for number, tile in enumerate(tiles)
        if not tile.is_copc
        for start in range(0, tile.count if tile.is_read_in_parts else 1, _POINTS_A_TASK)
    ]
    tiles, entries = list(tiles), [entry for (entry,) in stage("points", sortings)]
    for sorting, entry in zip(sortings, entries, strict=False):
        if "box" in entry:
            box = union([tiles[sorting.number].box, entry["box"]])
            tiles[sorting.number] = replace(sorting.tile, box=box, warnings=(WRONG_EXTENT,))
    return tiles, [entry | {"path": task.tile.path} for task, entry in zip(sortings, entries, strict=False)]


def _tile_warnings(tiles: list[Tile]) -> list[str]:
    """Each kind once."""
    earners: dict[str, list[Path]] = defaultdict(list)
    for tile in tiles:
        for warning in filter(None, (*tile.warnings, tile.frame.warning)):
            earners[warning].append(tile.path)
    return [
        f"Warning: {first}{f' and {len(others)} more' * bool(others)}: {warning}"
        for warning, (first, *others) in earners.items()
    ]


def _seam_warnings(results: Iterable[list[Entry]]) -> list[str]:
    return [
        "Warning: the ground jumps by {:.2f} m from {} to {}; ".format(entry["jump"], *entry["tiles"])
        + "their heights may differ in datum or unit"
        for entries in results
        for entry in entries
    ][:_LISTED]


def _describe(box: Box, frame: Frame) -> str:
    bounds = ", ".join(f"{side / frame.units.across:.7g}" for side in box)
    return f"{bounds} (in {title_of(frame.name)}{'' if frame.name else '; --crs gives one'})"


def _footprints(
    file: FootprintFile, frame: Frame, area: Area | None, ids: Sequence[str], extent: Box
) -> tuple[dict[Footprint, Footprint | None], Footprints, int]:
    """The wanted ones with what is built for each, all that can be built, and how many lie off the extent."""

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
    left_out = len(loaded.all) - len(rows)
    if area:
        rows &= set(loaded.tree.query(in_file_units(area.box)).tolist())
        rows = {
            row
            for row in rows
            if area.takes(np.multiply(loaded.all[row].geometry.bounds, frame.units.across))
        }
    chosen = [loaded.all[row] for row in sorted(rows) if not ids or loaded.all[row].source_id in ids]
    built = shared_out(loaded, frame.units.across)
    if missing := set(ids) - {footprint.source_id for footprint in chosen if footprint in built}:
        raise InputError(
            f"{file.path}: has no footprint {min(missing)!r} on the points; --id-field names the field of ids"
        )
    if not chosen:
        raise InputError(f"{file.path}: has no footprint in --bbox")
    return {given: built.get(given) for given in chosen}, replace(loaded, all=[*built.values()]), left_out


def _neighbours(
    share: Sequence[Footprint] | None, loaded: Footprints | None, frame: Frame
) -> tuple[Footprint, ...]:
    """The other footprints that touch those of a block, whether they are wanted or not."""
    if not share or not loaded:
        return ()
    plans, within = [footprint.geometry for footprint in share], set(map(id, share))
    rows = np.unique(loaded.tree.query(plans, "dwithin", WIDEST_GAP / frame.units.across)[1])
    return tuple(loaded.all[row] for row in rows if id(loaded.all[row]) not in within)


def _census(
    entries: Iterable[Entry], indexed: Sequence[Tile], faults: dict[Path, str]
) -> tuple[set[tuple[int, int]], float, dict[Path, set[int]], tuple[Tile, ...]]:
    """The squares that hold points, their density, each tile's classes, and the sound COPC tiles.

    Bad tiles join `faults`.
    """
    patches: dict[str, int] = defaultdict(int)
    count, codes = 0, defaultdict[Path, set[int]](set)
    for entry in entries:
        if "reason" in entry:
            faults.setdefault(Path(entry["tile"]), entry["reason"])
        codes[entry["path"]].update(entry.get("codes", ()))
        for square, (points, bits) in entry.get("squares", {}).items():
            count, patches[square] = count + points, patches[square] | bits
    squares = {(int(x), int(y)) for x, y in (square.split("_") for square in patches)}
    area = covered_area(patches.values())
    for tile in indexed:
        squares.update(squares_in(tile.box))
        try:
            codes[tile.path].update(np.unique(tile.query(None, _SAMPLED_LEVELS)["code"]).tolist())
            count, area = count + tile.count, area + shapely.box(*tile.box).area
        except InputError as error:
            faults[tile.path] = str(error)
    if not count:
        raise InputError(next(iter(faults.values()), "the tiles hold no usable point"))
    return squares, count / max(area, 1), codes, tuple(tile for tile in indexed if tile.path not in faults)


def _shares(
    footprints: Collection[Footprint] | None, squares: set[tuple[int, int]], frame: Frame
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

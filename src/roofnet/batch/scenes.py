"""Planning a run over tiles: index them, sort their points into the store, and lay out the blocks."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import shapely

from roofnet.batch.blocks.reading import Area, Block, Scene, block_box, widened
from roofnet.batch.job import Job
from roofnet.batch.planning.alignment import align_footprints
from roofnet.batch.planning.footprints import ChosenFootprints, choose_footprints
from roofnet.batch.planning.index import common_frame, describe_box, index_tiles, tile_warnings
from roofnet.batch.planning.reach import anchor_box
from roofnet.batch.planning.seams import seam_warnings
from roofnet.batch.planning.selection import LONGEST_OVERREACH, Selection
from roofnet.batch.planning.sorting import Inventory, sort_tiles, take_inventory
from roofnet.batch.workers import Stage
from roofnet.errors import InputError
from roofnet.io.crs import Frame
from roofnet.io.points.ept import survey_of
from roofnet.io.points.tiles import Box, Tile, overlap, union
from roofnet.io.runs.store import SQUARE, Store
from roofnet.model.building import Building
from roofnet.scene.records import BLOCK, FILTER_MARGIN
from roofnet.settings import Settings


@dataclass(frozen=True)
class ScenePlan:
    """The blocks of a run over tiles, and what the user is to be told before they are begun."""

    scene: Scene
    blocks: list[Block]
    failures: list[Building]
    """A failed building for each tile that could not be read."""
    notes: list[str]
    tiles: list[Tile]
    """The tiles that are read."""
    needed: Box | None
    """The box, in metres, outside which their points are not."""
    surveyed_blocks: Callable[[], list[Block]]
    """A function that lists all the blocks that have points, with or without buildings."""


def plan_scene(
    files: Sequence[Path], job: Job, selection: Selection, folder: Path, stage: Stage
) -> ScenePlan:
    """Sort the points of tiles into a store under a folder, and lay out the blocks that have work.

    `stage` runs the tasks. These and the blocks must keep their order from release to release, since journals
    count them. InputError is raised if the tiles do not fit together, or hold nothing that is wanted.
    """
    tiles, faults = index_tiles(files, job.georeference)
    frame, notes = common_frame(tiles)
    extent = union(tile.box for tile in tiles)
    area = _wanted_area(selection, frame, extent)
    # Ids name all that is wanted.
    adds_unmapped = job.settings.unmapped and not selection.ids
    footprints = None
    if job.footprints:
        footprints = choose_footprints(job.footprints, frame, extent, area, selection.ids)
        if not (footprints.wanted or adds_unmapped):
            raise InputError(f"{job.footprints.path}: has no footprint in --bbox")

    needed = _needed_box(area, selection, footprints, adds_unmapped=adds_unmapped)
    tiles = [tile for tile in tiles if not needed or overlap(tile.box, needed)]
    store = Store(folder / "points")
    tiles, sorted_parts = sort_tiles(tiles, store, needed, stage)
    # A header's extent may have been wrong, and have hidden some footprints.
    true_extent = union([extent, *(tile.box for tile in tiles)])
    if job.footprints and true_extent != extent:
        footprints = choose_footprints(job.footprints, frame, true_extent, area, selection.ids)

    inventory = take_inventory(sorted_parts, [tile for tile in tiles if tile.is_copc], faults)
    has_classes, unclassed = _use_of_classes(tiles, inventory, job.settings)
    scene = Scene(
        job, replace(store, indexed=inventory.indexed), frame, inventory.density(), has_classes, area
    )

    notes += tile_warnings(tiles)
    notes += seam_warnings(store, tiles, job.settings.ground_classes, stage)
    if footprints and footprints.outside_count:
        notes.append(f"{footprints.outside_count} footprints lie outside the tiles, and are left out")
    notes += _survey_notes(scene, unclassed)
    scene_at = _local_scenes(scene, inventory, tiles, unclassed)
    if footprints and footprints.wanted and job.settings.align_footprints:
        footprints, note = align_footprints(footprints, scene_at, stage)
        notes.append(note)
    failures = [Building._failed(path.name, fault) for path, fault in faults.items()]
    blocks = _lay_out_blocks(scene_at, inventory, footprints)
    if footprints and adds_unmapped:
        blocks = _with_unmapped(blocks, _lay_out_blocks(scene_at, inventory, None), footprints)
    if area and needed and not footprints:
        anchors = anchor_box(scene_at(area.box), area.box, needed, stage)
        # The others get nothing to model, but keep their places in the journal.
        blocks = [block if overlap(block.box, anchors) else replace(block, footprints=()) for block in blocks]
    surveyed_blocks = partial(_lay_out_blocks, scene_at, inventory, None)
    return ScenePlan(scene, blocks, failures, notes, tiles, needed, surveyed_blocks)


def _wanted_area(selection: Selection, frame: Frame, extent: Box) -> Area | None:
    """Return the selection's box in metres, if it has one, or raise InputError if it misses the extent."""
    if not selection.box:
        return None
    west, south, east, north = (float(side * frame.units.across) for side in selection.box)
    area = Area((west, south, east, north), selection.is_exclusive)
    if not overlap(area.box, extent):
        raise InputError(f"--bbox misses the points, which cover {describe_box(extent, frame)}")
    return area


def _needed_box(
    area: Area | None, selection: Selection, footprints: ChosenFootprints | None, *, adds_unmapped: bool
) -> Box | None:
    """Return the box, in metres, whose points the wanted buildings may depend on, or None for all points."""
    margin = LONGEST_OVERREACH + BLOCK
    boxes = [area.box] if area and (adds_unmapped or not footprints) else []
    if footprints and footprints.wanted and (area or selection.ids):
        boxes.append(footprints.box)
    return widened(union(boxes), margin) if boxes else None


def _use_of_classes(tiles: list[Tile], inventory: Inventory, settings: Settings) -> tuple[bool, list[Tile]]:
    """Tell whether the tiles' own classes are used, and if so list the tiles that have no building class."""
    # Many nodes of a classified EPT hold no building, so they are judged together.
    seen: dict[Path, set[int]] = defaultdict(set)
    for path, codes in inventory.codes.items():
        if codes:
            seen[survey_of(path)] |= codes
    lacking = {path for path, codes in seen.items() if codes.isdisjoint(settings.building_classes)}
    if not settings.use_classes or len(lacking) == len(seen):
        return False, []
    return True, [tile for tile in tiles if survey_of(tile.path) in lacking]


def _survey_notes(scene: Scene, unclassed: Sequence[Tile]) -> list[str]:
    """Return the messages that tell the user the survey's density, and who classifies it."""
    classifier = "the tiles" if scene.has_classes else "roofnet"
    notes = [f"{scene.density:.3g} points a square metre, classified by {classifier}"]
    if unclassed:
        notes.append(f"{len(unclassed)} of the tiles have no building class, so roofnet classifies those")
    if scene.density < scene.job.settings.min_density:
        notes.append(
            f"Warning: {scene.density:.2f} points a square metre are too few for roof shapes; expect blocks"
        )
    return notes


def _lay_out_blocks(
    scene_at: Callable[[Box], Scene], inventory: Inventory, footprints: ChosenFootprints | None
) -> list[Block]:
    """List the blocks that have footprints, or without footprints those that have points, in order."""
    if footprints is None:
        return [Block(scene_at(block_box(key)), key, None) for key in sorted(_surveyed_keys(inventory))]
    return [
        Block(scene_at(block_box(key)), key, share, footprints.neighbours_of(share))
        for key, share in sorted(footprints.by_block().items())
    ]


def _surveyed_keys(inventory: Inventory) -> set[tuple[int, int]]:
    """Return the column and row of each block that has points."""
    return {(int(x * SQUARE // BLOCK), int(y * SQUARE // BLOCK)) for x, y in inventory.squares}


def _with_unmapped(blocks: list[Block], surveyed: list[Block], footprints: ChosenFootprints) -> list[Block]:
    """Return the blocks that have footprints or are `surveyed`, each told of all the footprints near it."""
    by_key = {block.key: replace(block, footprints=()) for block in surveyed}
    by_key |= {block.key: block for block in blocks}
    return [
        replace(block, mapped=footprints.plans_in(block.widest_box)) for _, block in sorted(by_key.items())
    ]


def _local_scenes(
    scene: Scene, inventory: Inventory, tiles: Sequence[Tile], unclassed: Sequence[Tile]
) -> Callable[[Box], Scene]:
    """Return a function that gives the scene as seen from a box, where nothing depends on tiles far away."""
    tile_tree = shapely.STRtree([shapely.box(*tile.box) for tile in tiles])
    unclassed_paths = {tile.path for tile in unclassed}
    indexed_paths = {tile.path for tile in inventory.indexed}
    keys = sorted(_surveyed_keys(inventory))
    densities = [(key, inventory.density(widened(block_box(key), FILTER_MARGIN))) for key in keys]
    block_tree = shapely.STRtree([shapely.box(*block_box(key)) for key in keys])

    def scene_at(box: Box) -> Scene:
        reach = shapely.box(*widened(box, 2 * BLOCK))
        rows = np.sort(tile_tree.query(reach))
        nearby = [tiles[row] for row in rows]
        read_box = widened(box, FILTER_MARGIN)
        local = replace(
            scene,
            store=replace(scene.store, indexed=tuple(tile for tile in nearby if tile.path in indexed_paths)),
            density=inventory.density(read_box),
            tile_boxes=tuple(tile.box for tile in nearby),
            densities=tuple(densities[row] for row in np.sort(block_tree.query(reach))),
        )
        unclassed_boxes = tuple(tile.box for tile in nearby if tile.path in unclassed_paths)
        if any(overlap(other, read_box) for other in unclassed_boxes):
            return replace(local, has_classes=False, unclassed=unclassed_boxes)
        return local

    return scene_at

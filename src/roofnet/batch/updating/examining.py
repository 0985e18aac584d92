"""Holding the old buildings of one block against the survey, and finding the new ones. Nothing is built."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from roofnet.batch.blocks.crops import Crop
from roofnet.batch.blocks.reading import Block, GroundFinder
from roofnet.batch.updating.additions import find_additions
from roofnet.batch.updating.comparing import Comparison, compare_whole, is_wanted
from roofnet.batch.updating.findings import OUTSIDE_BOX, OUTSIDE_SURVEY, Finding, unseen
from roofnet.changes.verdicts import Addition, judge
from roofnet.io.updating.old_buildings import OldBuildings
from roofnet.io.vectors.footprints import Footprint
from roofnet.scene.coverage import scanned_area, sticks_out
from roofnet.scene.unmapped import with_wings
from roofnet.scene.window import Window

# A rebuilt building keeps its floor if that is within this many metres of the ground that is seen.
_FLOOR_ERROR = 1.0


def examine(block: Block, store: OldBuildings) -> list[Finding]:
    """Return a finding for each old building that a block judges, and then for each new one in it."""
    area = block.scene.area
    boxes = [box for box in store.boxes_of_block(block.key) if not area or area.takes(np.array(box))]
    # A block that has no footprints at all lies where no building of the wanted area begins.
    if not boxes and block.footprints is not None:
        return [unseen(old, OUTSIDE_BOX) for old in store.of_block(block.key)]
    compared, clusters = compare_whole(block, store, boxes)
    ground_at = block.scene.ground_finder(compared.window, compared.box)
    new, wings = find_additions(block, compared, clusters, ground_at)
    findings = list(_judge_own(block, compared, wings, ground_at))
    judged = {finding.old.key for finding in findings if finding.old}
    if len(judged) < len(store.boxes_of_block(block.key)):
        reason = OUTSIDE_BOX if area else "its geometry cannot be compared"
        findings += [unseen(old, reason) for old in store.of_block(block.key) if old.key not in judged]
    return findings + new


def _judge_own(
    block: Block, compared: Comparison, wings: dict[int, list[Addition]], ground_at: GroundFinder
) -> Iterator[Finding]:
    """Yield a finding for each wanted old building that a block judges."""
    scene = block.scene
    window = compared.window
    scanned = scanned_area(window, scene.tile_boxes)
    for row, (old, mesh) in enumerate(zip(compared.olds, compared.meshes, strict=True)):
        if old.block != block.key or not is_wanted(block, mesh):
            continue
        change = judge(old.building.source_id, mesh, compared.differences[row], wings[row])
        if (
            change.change in ("changed", "unseen")
            and scanned is not None
            and sticks_out(mesh.footprint, scanned)
        ):
            is_partly_in = scanned.intersects(mesh.footprint)
            yield unseen(old, "the edge of the survey cuts through it" if is_partly_in else OUTSIDE_SURVEY)
        elif change.change == "changed":
            plan = with_wings(mesh.footprint, [wing.outline for wing in wings[row]])
            crop = _crop_changed(block, window, change.source_id, plan, mesh.floor, ground_at)
            yield Finding(replace(change, footprint=plan), old, crop, wings[row])
        else:
            yield Finding(change, old)


def _crop_changed(
    block: Block, window: Window, source_id: str, plan: BaseGeometry, floor: float, ground_at: GroundFinder
) -> Crop:
    """Crop the points of a changed building within its plan. It keeps its floor if that meets the ground."""
    points = window.points_in(plan)
    ground = ground_at(points)
    if ground is None or abs(ground - floor) < _FLOOR_ERROR:
        ground = floor
    across = block.scene.frame.units.across
    footprint = Footprint(source_id, shapely.transform(plan, lambda corners: corners / across))
    return Crop(source_id, window, points, ground, footprint)

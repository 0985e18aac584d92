"""Holding the old buildings of one block against the survey, and finding the new ones. Nothing is built."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from roofnet.batch.blocks.crops import Crop, cluster_name, crop_cluster, with_edge_doubts
from roofnet.batch.blocks.reading import Block, GroundFinder, widened
from roofnet.batch.blocks.whole_clusters import box_to_hold, is_anchored_in, is_near_area
from roofnet.batch.job import report_bug
from roofnet.changes.change import Change
from roofnet.changes.comparison import Difference
from roofnet.changes.meshes import BuildingMesh
from roofnet.changes.verdicts import Addition, differences_in, is_demolished, judge, new_building
from roofnet.errors import InputError
from roofnet.geometry.arrays import Floats
from roofnet.geometry.rings import hull_of
from roofnet.io.points.tiles import Box, box_of, overlap, union
from roofnet.io.updating.old_buildings import OldBuilding, OldBuildings
from roofnet.io.vectors.footprints import Footprint
from roofnet.scene.clusters import BuildingCluster
from roofnet.scene.coverage import scanned_area, sticks_out
from roofnet.scene.outlines import FoundBuilding
from roofnet.scene.unmapped import unmapped_buildings, unmapped_clusters, with_wings
from roofnet.scene.window import Window

# A cluster that comes within this many metres of an old building may be its wing.
_WING_REACH = 3.0
# A rebuilt building keeps its floor if that is within this many metres of the ground that is seen.
_FLOOR_ERROR = 1.0

OUTSIDE_BOX = "it lies outside the box that was asked for"
OUTSIDE_SURVEY = "it lies outside the survey"


@dataclass(frozen=True, eq=False)
class Finding:
    """The verdict on one building, in metres on the survey, with what is needed to build it."""

    change: Change
    old: OldBuilding | None = None
    """The building in the old model, unless it is new."""
    crop: Crop | None = None
    """Its points, if it is changed or new."""
    wings: Sequence[Addition] = ()


@dataclass(frozen=True, eq=False)
class _Comparison:
    """A window of the survey, held against all the old buildings in it."""

    window: Window
    box: Box
    olds: list[OldBuilding]
    meshes: list[BuildingMesh]
    differences: list[Difference]
    is_standing: list[bool]
    clusters: list[BuildingCluster]
    """The building points that lie under none of those that still stand."""


def unseen(old: OldBuilding, reason: str) -> Finding:
    """Return the verdict on a building that is not compared with the survey."""
    across = old.building._units.across
    footprint = shapely.transform(old.building.footprint, lambda corners: corners * across)
    return Finding(Change(old.building.source_id, "unseen", reason, footprint), old)


def examine(block: Block, store: OldBuildings) -> list[Finding]:
    """Return a finding for each old building that a block judges, and then for each new one in it."""
    area = block.scene.area
    boxes = [box for box in store.boxes_of_block(block.key) if not area or area.takes(np.array(box))]
    # A block that has no footprints at all lies where no building of the wanted area begins.
    if not boxes and block.footprints is not None:
        return [unseen(old, OUTSIDE_BOX) for old in store.of_block(block.key)]
    compared, clusters = _compare_whole(block, store, boxes)
    ground_at = block.scene.ground_finder(compared.window, compared.box)
    new, wings = _find_additions(block, compared, clusters, ground_at)
    findings = list(_judge_own(block, compared, wings, ground_at))
    judged = {finding.old.key for finding in findings if finding.old}
    if len(judged) < len(store.boxes_of_block(block.key)):
        reason = OUTSIDE_BOX if area else "its geometry cannot be compared"
        findings += [unseen(old, reason) for old in store.of_block(block.key) if old.key not in judged]
    return findings + new


def _compare_whole(
    block: Block, store: OldBuildings, boxes: Sequence[Box]
) -> tuple[_Comparison, list[BuildingCluster]]:
    """Compare a window that holds a block's old buildings, which have these boxes, and its clusters whole.

    Return the comparison, and the clusters that may be the block's new buildings or wings of its old ones.
    """
    lowest, highest = np.reshape(block.widest_box, (2, 2))
    west, south, east, north = np.reshape(union([block.box, *boxes]), (2, 2)).clip(lowest, highest).flat
    box = float(west), float(south), float(east), float(north)
    while True:
        compared = _compare(block, store, box)
        clusters = [
            cluster
            for cluster in compared.clusters
            if _is_own(block, cluster) or any(overlap(_reach_of(cluster), own) for own in boxes)
        ]
        box = box_to_hold(block, box, clusters)
        if box == compared.box:
            return compared, clusters


def _is_own(block: Block, cluster: BuildingCluster) -> bool:
    """Tell whether the new buildings in a cluster are a block's to add."""
    return is_anchored_in(block, cluster) and is_near_area(block.scene, cluster)


def _reach_of(cluster: BuildingCluster) -> Box:
    """Return the box that an old building must reach into for a cluster to be its wing."""
    return widened(box_of(cluster.points), _WING_REACH)


def _compare(block: Block, store: OldBuildings, box: Box) -> _Comparison:
    """Read the window of a box, and hold the old buildings in it against it."""
    scene = block.scene
    settings = scene.job.settings
    window = scene.read_window(box)
    olds = []
    meshes = []
    for old in store.within(widened(box, scene.read_margin)):
        try:
            meshes.append(BuildingMesh.of(old.building))
        except Exception as error:
            report_bug(old.building.source_id, error)
        else:
            olds.append(old)
    differences, owners = differences_in(window, meshes, settings.min_change_area)
    is_standing = [not is_demolished(*pair) for pair in zip(meshes, differences, strict=True)]
    is_mapped = np.array([*is_standing, False])[owners]
    for mesh in meshes:
        if not len(mesh.corners):
            is_mapped[window.rows_in(mesh.footprint)] = True
    clusters = sorted(unmapped_clusters(window, is_mapped, settings), key=lambda cluster: cluster.anchor)
    return _Comparison(window, box, olds, meshes, differences, is_standing, clusters)


def _find_additions(
    block: Block, compared: _Comparison, clusters: Sequence[BuildingCluster], ground_at: GroundFinder
) -> tuple[list[Finding], dict[int, list[Addition]]]:
    """Return the block's new buildings, and the wings of the old ones by those buildings' positions."""
    scene = block.scene
    settings = scene.job.settings
    window = compared.window
    footprints = shapely.STRtree([mesh.footprint for mesh in compared.meshes])
    new: list[Finding] = []
    wings: dict[int, list[Addition]] = defaultdict(list)
    for cluster in clusters:
        try:
            near = np.sort(footprints.query(shapely.box(*_reach_of(cluster)))).tolist()
            standing = [row for row in near if compared.is_standing[row]]
            plans = shapely.STRtree([compared.meshes[row].plan for row in standing])
            ground = ground_at(cluster.points)
            buildings, host = unmapped_buildings(
                cluster, window, plans, ground, settings, needs_outlines=True
            )
            additions = [_addition_of(found.points, found.outline, ground) for found in buildings]
            if sum(addition.outline.area for addition in additions) < settings.min_change_area:
                continue
            if host is not None:
                wings[standing[host]] += additions
            elif _is_own(block, cluster):
                new += _new_findings(block, cluster, buildings, window, ground_at)
        except InputError:
            raise
        except Exception as error:
            name = cluster_name(cluster, scene)
            reason = f"a roof that the model lacks was not examined, because of {report_bug(name, error)}"
            new.append(Finding(Change(name, "unseen", reason, hull_of(cluster.points))))
    return new, wings


def _new_findings(
    block: Block,
    cluster: BuildingCluster,
    buildings: list[FoundBuilding],
    window: Window,
    ground_at: GroundFinder,
) -> Iterator[Finding]:
    """Yield a finding for each wanted one of a cluster's new buildings."""
    scene = block.scene
    crops = [crop for crop in crop_cluster(scene, cluster, buildings, window, ground_at) if crop.is_wanted]
    for crop in with_edge_doubts(crops, scene, window):
        outline = shapely.transform(crop.footprint.geometry, scene.plan_in_metres) if crop.footprint else None
        addition = _addition_of(crop.points, outline, crop.ground)
        if addition.outline.area >= scene.job.settings.min_change_area:
            yield Finding(new_building(crop.source_id, addition), crop=crop)


def _addition_of(points: Floats, outline: BaseGeometry | None, ground: float | None) -> Addition:
    """Return the outline of a found building or wing, and its volume over the ground at a height."""
    if outline is None:
        outline = hull_of(points)
    heights = np.sort(points[:, 2])
    return Addition(
        outline, outline.area * float(heights.mean() - (heights[0] if ground is None else ground))
    )


def _judge_own(
    block: Block, compared: _Comparison, wings: dict[int, list[Addition]], ground_at: GroundFinder
) -> Iterator[Finding]:
    """Yield a finding for each wanted old building that a block judges."""
    scene = block.scene
    window = compared.window
    scanned = scanned_area(window, scene.tile_boxes)
    for row, (old, mesh) in enumerate(zip(compared.olds, compared.meshes, strict=True)):
        if old.block != block.key or (scene.area and not scene.area.takes(np.array(mesh.footprint.bounds))):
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

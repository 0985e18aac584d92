"""Finding the buildings of a block, by footprints or from the points alone, and cropping their points."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from roofnet.batch.blocks.crops import CUT_OFF, Crop, cluster_name, crop_cluster, with_edge_doubts
from roofnet.batch.blocks.reading import Block, Scene
from roofnet.batch.blocks.whole_clusters import extended, is_anchored_in, is_near_area, read_whole_clusters
from roofnet.batch.job import report_bug
from roofnet.errors import InputError
from roofnet.geometry.arrays import Floats
from roofnet.io.points.tiles import Box
from roofnet.io.runs.journal import Entry
from roofnet.io.vectors.footprints import Footprint
from roofnet.reconstruction.preprocess.footprints import corners_of
from roofnet.scene.clusters import BuildingCluster
from roofnet.scene.coverage import scanned_area, sticks_out
from roofnet.scene.outlines import FoundBuilding, buildings_in
from roofnet.scene.unbuilt import unbuilt_area
from roofnet.scene.unmapped import unmapped_buildings, unmapped_clusters
from roofnet.scene.window import Window

# A footprint may stick this many metres out of an unclassified block before the window is widened for it.
_FOOTPRINT_SLACK = 20.0


def crop_mapped_block(block: Block) -> tuple[Iterable[Crop], list[Entry]]:
    """Return a crop for each building of a block that has footprints, and remarks for the run's summary."""
    crops, remarks = _crop_footprints(block, block.footprints) if block.footprints else ((), [])
    if block.mapped is None:
        return crops, remarks
    return chain(crops, _crop_unmapped(block, block.mapped)), remarks


def _crop_footprints(block: Block, wanted: tuple[Footprint, ...]) -> tuple[Iterator[Crop], list[Entry]]:
    """Return the crops of the wanted footprints and then of their neighbours, and remarks on the block."""
    scene = block.scene
    footprints = wanted + block.neighbours
    geometries = [footprint.geometry for footprint in footprints]
    plans = shapely.transform(geometries, scene.plan_in_metres)
    box = _box_to_read(block, shapely.total_bounds(plans))
    window = scene.read_window(box)
    ground_at = scene.ground_finder(window, box)
    scanned = scanned_area(window, scene.tile_boxes)

    def crop(number: int) -> Crop:
        footprint = footprints[number]
        plan = plans[number]
        empty = Crop(
            footprint.source_id, window, np.empty((0, 3)), None, footprint, is_wanted=number < len(wanted)
        )
        try:
            points = window.points_in(plan) if len(window.points) and not plan.is_empty else empty.points
            # A footprint without points may still become a block, which needs the ground at its corners.
            becomes_block = scene.job.settings.height_field and not len(points)
            ground = ground_at(corners_of(plan) if becomes_block else points)
            is_cut = scanned is not None and len(points) > 0 and sticks_out(plan, scanned)
        except InputError:
            raise
        except Exception as error:
            return replace(empty, failure=report_bug(footprint.source_id, error))
        return replace(empty, points=points, ground=ground, doubts=(CUT_OFF,) if is_cut else ())

    return map(crop, range(len(footprints))), _remarks_on(window)


def _remarks_on(window: Window) -> list[Entry]:
    """Return a remark for the run's summary if a window's flight strips had to be levelled."""
    return [{"strip_offset": window.strip_offset}] if window.strip_offset else []


def _box_to_read(block: Block, bounds: Floats) -> Box:
    """Return the box whose window holds footprints with these bounds, in metres."""
    # A footprint that is larger than any building is read no farther, and then refused.
    lowest, highest = np.reshape(block.widest_box, (2, 2))
    corners = np.nan_to_num(bounds, nan=0).reshape(2, 2).clip(lowest, highest)
    west, south, east, north = corners.ravel().tolist()
    if block.scene.has_classes:
        return west, south, east, north
    # The classifier is given the whole block, so that choosing some footprints changes none of them.
    return extended(block.box, (west, south, east, north), _FOOTPRINT_SLACK)


@dataclass(frozen=True, eq=False)
class Clusters:
    """The clusters in the window of a block that has no footprints."""

    window: Window
    box: Box
    """The box that the window was read for."""
    own: list[BuildingCluster]
    """The clusters that are the block's work."""
    other_points: Floats
    """The (n, 3) points of all the others."""

    def __getstate__(self) -> dict[str, object]:
        """Travel without what the window has cached, which is large and quickly made again."""
        return vars(self) | {"window": replace(self.window)}


Parted = list[FoundBuilding] | str | InputError
"""The buildings of a cluster, or why it was not parted: in words, or as the error that fails its block."""


def read_clusters(block: Block) -> tuple[Clusters, list[float | None]]:
    """Find the clusters of a block that has no footprints, and the height of the ground at each own one."""
    scene = block.scene
    settings = scene.job.settings
    window, box, clusters = read_whole_clusters(block, lambda window: list(window.clusters(settings)))
    own = [cluster for cluster in clusters if is_anchored_in(block, cluster) and is_near_area(scene, cluster)]
    other_points = [cluster.points for cluster in clusters if cluster not in own]
    ground_at = scene.ground_finder(window, box)
    grounds = [ground_at(cluster.points) for cluster in own]
    return Clusters(window, box, own, np.concatenate([np.empty((0, 3)), *other_points])), grounds


def part_cluster(scene: Scene, cluster: BuildingCluster, ground: float | None) -> Parted:
    """Part a cluster into its buildings, which needs no window. Nothing is raised."""
    try:
        return buildings_in(cluster, ground, scene.job.settings)
    except InputError as error:
        return error
    except Exception as error:
        return report_bug(cluster_name(cluster, scene), error)


def crop_clusters(block: Block, clusters: Clusters, parted: list[Parted]) -> tuple[list[Crop], list[Entry]]:
    """Crop the buildings that a block's own clusters were parted into. Remark on the area that got none."""
    scene = block.scene
    window = clusters.window
    ground_at = scene.ground_finder(window, clusters.box)

    def crop(cluster: BuildingCluster, parts: Parted) -> tuple[list[FoundBuilding], list[Crop]]:
        if isinstance(parts, InputError):
            raise parts
        if isinstance(parts, str):
            doubt = f"it may be several buildings, which were not parted because of {parts}"
            whole = [FoundBuilding(cluster.points)]
            doubted = crop_cluster(scene, cluster, whole, window, ground_at)
            return whole, [replace(one, doubts=(doubt,)) for one in doubted]
        try:
            return parts, list(crop_cluster(scene, cluster, parts, window, ground_at))
        except InputError:
            raise
        except Exception as error:
            return crop(cluster, report_bug(cluster_name(cluster, scene), error))

    crops: list[Crop] = []
    built_points = [clusters.other_points]
    for buildings, own_crops in map(crop, clusters.own, parted):
        crops += own_crops
        built_points += [building.points for building in buildings]
    remarks = _unbuilt_remarks(block, window, np.concatenate(built_points)) + _remarks_on(window)
    return with_edge_doubts(crops, scene, window), remarks


def _crop_unmapped(block: Block, mapped: Sequence[BaseGeometry]) -> Iterator[Crop]:
    """Yield the crops of the block's buildings that lie in none of the `mapped` plans, and are no wings."""
    scene = block.scene
    settings = scene.job.settings
    plans = shapely.STRtree(shapely.make_valid(shapely.transform(mapped, scene.plan_in_metres)))

    def find(window: Window) -> list[BuildingCluster]:
        is_mapped = np.zeros(len(window.points), bool)
        for plan in plans.geometries:
            is_mapped[window.rows_in(plan)] = True
        return unmapped_clusters(window, is_mapped, settings)

    window, box, clusters = read_whole_clusters(block, find)
    ground_at = scene.ground_finder(window, box)
    for cluster in clusters:
        if not (is_anchored_in(block, cluster) and is_near_area(scene, cluster)):
            continue
        try:
            buildings, host = unmapped_buildings(cluster, window, plans, ground_at(cluster.points), settings)
            crops = list(crop_cluster(scene, cluster, buildings if host is None else [], window, ground_at))
        except InputError:
            raise
        except Exception as error:
            name = cluster_name(cluster, scene)
            crops = [Crop(name, window, cluster.points, None, failure=report_bug(name, error))]
        yield from (replace(crop, is_unmapped=True) for crop in with_edge_doubts(crops, scene, window))


def _unbuilt_remarks(block: Block, window: Window, built_points: Floats) -> list[Entry]:
    """Return a remark on the wanted area of a block that looks like roof, but has no built points."""
    scene = block.scene
    wanted_box = scene.area.box if scene.area else block.box
    counted_box = (*np.maximum(wanted_box[:2], block.box[:2]), *np.minimum(wanted_box[2:], block.box[2:]))
    try:
        area = unbuilt_area(window, built_points, counted_box, scene.job.settings.min_building_area)
    except Exception as error:
        report_bug(block.name, error)
        return []
    return [{"unbuilt_area": area}]

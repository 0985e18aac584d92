"""Finding the buildings of a block, by footprints or from the points alone, and cropping their points."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
import shapely

from roofnet.batch.blocks.reading import WIDEST_MARGIN, Block, GroundFinder, Scene, widened
from roofnet.batch.job import report_bug
from roofnet.errors import InputError
from roofnet.geometry.arrays import Floats
from roofnet.io.points.tiles import Box, box_of, overlap
from roofnet.io.runs.journal import Entry
from roofnet.io.vectors.footprints import Footprint
from roofnet.reconstruction.preprocess.footprints import corners_of
from roofnet.scene.clusters import BuildingCluster
from roofnet.scene.coverage import reaches_edge, scanned_area, sticks_out
from roofnet.scene.outlines import FoundBuilding, buildings_in
from roofnet.scene.party_walls import MAX_PARTY_WALL_GAP
from roofnet.scene.records import BLOCK
from roofnet.scene.unbuilt import unbuilt_area
from roofnet.scene.window import Window

# A building cluster that comes within this many metres of the window's edge may go on beyond it.
_BOUNDARY_WIDTH = 8.0
# A footprint may stick this many metres out of an unclassified block before the window is widened for it.
_FOOTPRINT_SLACK = 20.0

_CUT_OFF = "it reaches the edge of the survey, and may be cut off"


@dataclass(frozen=True, eq=False)
class Crop:
    """The points of one building, cut from the window of its block."""

    source_id: str
    window: Window
    points: Floats
    """Its (n, 3) points, in metres."""
    ground: float | None
    """The height of the ground round it, in metres, if any was seen."""
    footprint: Footprint | None = None
    """Its footprint or outline, in the tiles' own units."""
    is_traced: bool = False
    """Whether that was found from the points."""
    is_wanted: bool = True
    """Whether it goes into the output. If not, it is made only for the walls that it shares with others."""
    doubts: tuple[str, ...] = ()
    """The reasons, in plain words, why its model cannot be `ok`."""
    failure: str | None = None
    """The reason why its points could not be cropped, so that it cannot be modelled at all."""


def find_crops(block: Block) -> tuple[Iterable[Crop], list[Entry]]:
    """Return a crop for each building of a block, and remarks on the block for the run's summary."""
    if block.footprints is None:
        return _crop_found_buildings(block)
    if not block.footprints:
        return (), []
    return _crop_footprints(block, block.footprints)


def _crop_footprints(block: Block, wanted: tuple[Footprint, ...]) -> tuple[Iterator[Crop], list[Entry]]:
    """Return the crops of the wanted footprints and then of their neighbours, and remarks on the block."""
    scene = block.scene
    footprints = wanted + block.neighbours
    geometries = [footprint.geometry for footprint in footprints]
    plans = shapely.transform(geometries, lambda corners: corners * scene.frame.units.across)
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
        return replace(empty, points=points, ground=ground, doubts=(_CUT_OFF,) if is_cut else ())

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
    return _extended(block.box, (west, south, east, north), _FOOTPRINT_SLACK)


def _crop_found_buildings(block: Block) -> tuple[list[Crop], list[Entry]]:
    """Split the block's clusters into buildings, and crop those. Remark on the area that got none."""
    scene = block.scene
    settings = scene.job.settings
    window, box, clusters = _read_whole_clusters(block)
    ground_at = scene.ground_finder(window, box)
    clusters.sort(key=lambda cluster: cluster.anchor)
    crops: list[Crop] = []
    built_points = [np.empty((0, 3))]
    for cluster in clusters:
        if not (_is_anchored_in(block, cluster) and _is_near_area(scene, cluster)):
            built_points.append(cluster.points)
            continue
        ground = ground_at(cluster.points)
        try:
            buildings = buildings_in(cluster, ground, settings)
            crops += list(_crop_cluster(scene, cluster, buildings, window, ground_at))
        except InputError:
            raise
        except Exception as error:
            buildings = [FoundBuilding(cluster.points)]
            cause = report_bug(_name_of(cluster, scene), error)
            doubt = f"it may be several buildings, which were not parted because of {cause}"
            whole = _crop_cluster(scene, cluster, buildings, window, ground_at)
            crops += [replace(crop, doubts=(doubt,)) for crop in whole]
        built_points += [building.points for building in buildings]

    remarks = _unbuilt_remarks(block, window, np.concatenate(built_points)) + _remarks_on(window)
    return _with_edge_doubts(crops, scene, window), remarks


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


def _with_edge_doubts(crops: list[Crop], scene: Scene, window: Window) -> list[Crop]:
    """Return the crops of found buildings, with a doubt on each that reaches the survey's edge."""
    scanned = scanned_area(window, scene.tile_boxes) if crops else None
    if scanned is None:
        return crops
    spacing = window.density**-0.5
    return [
        replace(crop, doubts=(*crop.doubts, _CUT_OFF))
        if reaches_edge(crop.points, scanned, spacing)
        else crop
        for crop in crops
    ]


def _read_whole_clusters(block: Block) -> tuple[Window, Box, list[BuildingCluster]]:
    """Read a block, widening its box until the window holds the whole of each cluster that is anchored in it.

    Return the window, the box that it was read for, and all the clusters in it.
    """
    scene = block.scene
    box = block.box
    while True:
        window = scene.read_window(box)
        clusters = list(window.clusters(scene.job.settings))
        wider = box
        for cluster in clusters:
            if _is_anchored_in(block, cluster):
                wider = _extended(wider, box_of(cluster.points), scene.read_margin - _BOUNDARY_WIDTH)
        west, south, east, north = wider
        is_too_wide = max(east - west, north - south) > BLOCK + 2 * WIDEST_MARGIN
        if wider == box or is_too_wide:
            return window, box, clusters
        box = wider


def _crop_cluster(
    scene: Scene,
    cluster: BuildingCluster,
    buildings: list[FoundBuilding],
    window: Window,
    ground_at: GroundFinder,
) -> Iterator[Crop]:
    """Yield the crops of a cluster's wanted buildings, and of the others that stand against them.

    They take the cluster's name, with a number if there are several.
    """
    across = scene.frame.units.across
    name = _name_of(cluster, scene)
    is_wanted = [not scene.area or scene.area.takes(building.bounds) for building in buildings]
    wanted_outlines = [building.outline for building in compress(buildings, is_wanted) if building.outline]
    wanted_tree = shapely.STRtree(wanted_outlines)
    for index, building in enumerate(buildings):
        if not is_wanted[index] and not len(
            wanted_tree.query(building.outline, "dwithin", MAX_PARTY_WALL_GAP)
        ):
            continue
        source_id = f"{name}_{index + 1}" if len(buildings) > 1 else name
        footprint = None
        if building.outline:
            footprint = Footprint(source_id, shapely.transform(building.outline, lambda xy: xy / across))
        ground = ground_at(building.points)
        is_traced = footprint is not None
        yield Crop(source_id, window, building.points, ground, footprint, is_traced, is_wanted[index])


def _name_of(cluster: BuildingCluster, scene: Scene) -> str:
    """Name a cluster after its westernmost point, in the tiles' own units."""
    x, y = np.divide(cluster.anchor, scene.frame.units.across)
    return f"b{x:.0f}_{y:.0f}"


def _is_anchored_in(block: Block, cluster: BuildingCluster) -> bool:
    """Tell whether a cluster's westernmost point lies in a block, which makes it that block's work."""
    return tuple(int(axis // BLOCK) for axis in cluster.anchor) == block.key


def _is_near_area(scene: Scene, cluster: BuildingCluster) -> bool:
    """Tell whether a cluster may hold a building that reaches into the wanted area."""
    return not scene.area or overlap(scene.area.box, widened(box_of(cluster.points), _BOUNDARY_WIDTH))


def _extended(box: Box, other: Box, slack: float) -> Box:
    """Return a box with each side moved out to another's, where that sticks out by `slack` metres or more."""
    west, south = (side if far > side - slack else far for side, far in zip(box[:2], other[:2], strict=True))
    east, north = (side if far < side + slack else far for side, far in zip(box[2:], other[2:], strict=True))
    return west, south, east, north

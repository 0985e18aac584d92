"""How far a roof reaches beyond its footprint."""

from dataclasses import replace

import numpy as np
import shapely
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from roofnet.geometry.arrays import Floats
from roofnet.geometry.morphology import fill_narrow_gaps, remove_narrow_parts
from roofnet.model.cloud import BuildingCloud, Ground, Scan
from roofnet.reconstruction.cost import Cost
from roofnet.reconstruction.outline.facades import MIN_WALL_RETURNS
from roofnet.reconstruction.outline.walls import LEAST_OVERHANG, MAX_CANOPY_WIDTH, MAX_EAVES_WIDTH
from roofnet.reconstruction.preprocess.footprints import footprint_parts, nearest_to
from roofnet.reconstruction.preprocess.prepare import prepare
from roofnet.reconstruction.preprocess.surfaces import STOREY
from roofnet.reconstruction.segmentation import detect_planes, segment
from roofnet.settings import Settings

# The share of an overhang's expected points that must have been seen, clear of the walls.
_MIN_EAVES_COVER = 0.2


def overhang_points(footprint: shapely.Polygon, points: Floats, scan: Scan) -> Floats:
    """Return the points in one part of a scan's footprint, and those that may lie on or under its overhang.

    `footprint` is that part and `points` are the scan's, both in metres. A point outside that is nearer to
    another part is left out.
    """
    given = scan.footprint if scan.footprint else footprint
    whole = shapely.make_valid(shapely.transform(given, lambda plan: plan * scan.units.across))
    is_within = shapely.intersects_xy(footprint, *points[:, :2].T)
    outskirts = points[~is_within] if scan.outskirts is None else scan.outskirts
    other_parts = shapely.get_parts(remove_narrow_parts(whole - footprint, LEAST_OVERHANG))
    return np.concatenate(
        [points[is_within], nearest_to(footprint, other_parts, outskirts, MAX_CANOPY_WIDTH)]
    )


def roof_outline(
    points: Floats, walls: shapely.Polygon, ground: Ground, settings: Settings
) -> shapely.Polygon | None:
    """Widen the footprint `walls` by the eaves and canopies that the points bear out.

    The roof's outline is drawn from the points as if there were no footprint, and its parts beyond the walls
    are kept if they are narrow or open beneath. Return None if the points show no overhang.
    """
    # There is headroom under an overhang.
    is_high = points[:, 2] > ground.height + STOREY
    surround = walls.buffer(MAX_CANOPY_WIDTH) - walls.buffer(LEAST_OVERHANG)
    if _count_within(surround, points[is_high]) < MIN_WALL_RETURNS:
        return None
    cloud = replace(prepare(points[is_high], ground, settings), keeps_eaves=True)
    footprint = translate(walls, *-cloud.origin[:2])
    is_beyond = ~shapely.intersects_xy(footprint.buffer(cloud.tolerance), *cloud.points[:, :2].T)
    if np.count_nonzero(is_beyond & cloud.is_roof) < MIN_WALL_RETURNS:
        return None

    cost = Cost.of(cloud, settings.detail)
    segmentation = segment(cloud, detect_planes(cloud, cost, settings), cost, settings)
    low_points = points[~is_high] - cloud.origin
    overhang = _drop_other_buildings(segmentation.outline - footprint, footprint, low_points, cloud)
    points_beyond = cloud.points[is_beyond & (segmentation.labels >= 0)]

    def is_borne_out(part: BaseGeometry) -> bool:
        needed = max(MIN_WALL_RETURNS, _MIN_EAVES_COVER * part.area * cloud.density)
        return part.dwithin(footprint, LEAST_OVERHANG / 2) and _count_within(part, points_beyond) >= needed

    parts = list(filter(is_borne_out, shapely.get_parts(remove_narrow_parts(overhang, LEAST_OVERHANG))))
    if not parts:
        return None
    outline = fill_narrow_gaps(shapely.union_all([footprint, *parts]), LEAST_OVERHANG)
    return footprint_parts(translate(outline, *cloud.origin[:2]))[0]


def _drop_other_buildings(
    overhang: BaseGeometry, footprint: BaseGeometry, low_points: Floats, cloud: BuildingCloud
) -> BaseGeometry:
    """Remove from the roof beyond a footprint each part that is wider than eaves and is no canopy.

    A canopy ends within its reach, and some of the `low_points` lie under it.
    """
    for part in shapely.get_parts(remove_narrow_parts(overhang, MAX_EAVES_WIDTH)):
        is_open = _count_within(part.buffer(-2 * cloud.tolerance), low_points) >= MIN_WALL_RETURNS
        if not (is_open and footprint.buffer(MAX_CANOPY_WIDTH - cloud.spacing).contains(part)):
            overhang -= part.buffer(cloud.spacing, join_style="mitre")
    return overhang


def _count_within(area: BaseGeometry, points: Floats) -> int:
    """Count the points that lie within an area in plan."""
    return int(np.count_nonzero(shapely.contains_xy(area, *points[:, :2].T)))

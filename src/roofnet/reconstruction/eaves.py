"""How far a roof reaches beyond its footprint."""

from dataclasses import replace

import numpy as np
import shapely
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from roofnet.geometry.arrays import Floats
from roofnet.model.cloud import Ground, Scan
from roofnet.reconstruction.cost import Cost
from roofnet.reconstruction.outline.facades import LEAST_GAIN
from roofnet.reconstruction.outline.walls import CANOPY, EAVES, LEAST_OVERHANG, opened
from roofnet.reconstruction.preprocess.footprints import footprint_parts, nearest_to
from roofnet.reconstruction.preprocess.prepare import prepare
from roofnet.reconstruction.preprocess.surfaces import STOREY
from roofnet.reconstruction.segmentation import detect_planes, segment
from roofnet.settings import Settings

# Of the points that a part would have if it were roof, at least this share must lie clear of the walls.
_LEAST_EAVES_COVER = 0.2


def points_round(footprint: shapely.Polygon, points: Floats, scan: Scan) -> Floats:
    """The points in one part of a scan's footprint, and those near enough to lie on or under its overhang."""
    given = scan.footprint or footprint
    whole = shapely.make_valid(shapely.transform(given, lambda plan: plan * scan.units.across))
    is_within = shapely.intersects_xy(footprint, *points[:, :2].T)
    outskirts = points[~is_within] if scan.outskirts is None else scan.outskirts
    others = shapely.get_parts(opened(whole - footprint, LEAST_OVERHANG))
    return np.concatenate([points[is_within], nearest_to(footprint, others, outskirts, CANOPY)])


def roof_outline(
    points: Floats, walls: shapely.Polygon, ground: Ground, settings: Settings
) -> shapely.Polygon | None:
    """A footprint with the eaves and canopies that the points bear out, or None if they show none."""
    # There is headroom under an overhang.
    is_high = points[:, 2] > ground.height + STOREY
    if _count(walls.buffer(CANOPY) - walls.buffer(LEAST_OVERHANG), points[is_high]) < LEAST_GAIN:
        return None
    cloud = replace(prepare(points[is_high], ground, settings), keeps_eaves=True)
    footprint, below = translate(walls, *-cloud.origin[:2]), points[~is_high] - cloud.origin
    is_beyond = ~shapely.intersects_xy(footprint.buffer(cloud.tolerance), *cloud.points[:, :2].T)
    if np.count_nonzero(is_beyond & cloud.is_roof) < LEAST_GAIN:
        return None
    cost = Cost.of(cloud, settings.detail)
    segmentation = segment(cloud, detect_planes(cloud, cost, settings), cost, settings)
    beyond = cloud.points[is_beyond & (segmentation.labels >= 0)]
    extra = segmentation.outline - footprint
    for part in shapely.get_parts(opened(extra, EAVES)):
        # Unless it ends, and pulses have got under it, it is another building.
        is_open = _count(part.buffer(-2 * cloud.tolerance), below) >= LEAST_GAIN
        if not (is_open and footprint.buffer(CANOPY - cloud.spacing).contains(part)):
            extra -= part.buffer(cloud.spacing, join_style="mitre")
    parts = [
        part
        for part in shapely.get_parts(opened(extra, LEAST_OVERHANG))
        if part.dwithin(footprint, LEAST_OVERHANG / 2)
        and _count(part, beyond) >= max(LEAST_GAIN, _LEAST_EAVES_COVER * part.area * cloud.density)
    ]
    if not parts:
        return None
    closed = opened(shapely.union_all([footprint, *parts]), -LEAST_OVERHANG)
    return footprint_parts(translate(closed, *cloud.origin[:2]))[0]


def _count(area: BaseGeometry, points: Floats) -> int:
    return int(np.count_nonzero(shapely.contains_xy(area, *points[:, :2].T)))

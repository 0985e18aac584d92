"""One building on a given footprint, with the measure of how far that footprint lies from its roof."""

import math
from dataclasses import replace

import numpy as np
import shapely
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from roofnet.geometry.patches import smooth_patches
from roofnet.model.building import OUTPUT_DECIMALS, Building
from roofnet.model.cloud import FOOTPRINT_ERROR, MAX_ROOF_ROUGHNESS, MIN_ROOF_CLEARANCE, Ground, Scan
from roofnet.reconstruction.description import flagged
from roofnet.reconstruction.pipeline import reconstruct_scan
from roofnet.scene.footprint_shifts import find_shift, roof_map, stands_out
from roofnet.settings import Settings

# So many square metres of roof beyond a footprint and its eaves are a fault.
_LARGEST_AREA_BEYOND = 5.0
# So is this share of the footprint's area, on a small building.
_LARGEST_SHARE_BEYOND = 0.15


def reconstruct_and_check_footprint(scan: Scan, settings: Settings, ground: Ground | None) -> Building:
    """Reconstruct a scan. If it has a given footprint, measure how far that is out of place.

    With `settings.align_footprints`, a cut building's footprint is moved onto its roof. Those of a scene have
    been moved already, together with the ones that they touch.
    """
    building = reconstruct_scan(scan, settings, ground)
    if scan.footprint is None or scan.is_traced:
        return building
    across = scan.units.across
    plan = valid_plan(scan.footprint, across)
    shift = _measure_shift(plan, scan, building)

    measures = {}
    if settings.align_footprints and scan.surroundings is None:
        east, north = shift
        measures = {"footprint_shift_x": east, "footprint_shift_y": north}
        if east or north:
            scan = replace(scan, footprint=translate(scan.footprint, east / across, north / across))
            building = reconstruct_scan(scan, settings, ground)
            plan = translate(plan, east, north)
            shift = _measure_shift(plan, scan, building)

    offset = math.hypot(*shift)
    if offset or _shows_more_than(plan, scan):
        measures["footprint_offset"] = offset
    rounded = {name: round(metres, OUTPUT_DECIMALS) for name, metres in measures.items()}
    building = replace(building, attributes={**building.attributes, **rounded})
    if offset and _leaves_roof_out(plan, shift):
        return flagged(
            building, f"the footprint lies {offset:.1f} m out of place, and the roof runs on beyond it"
        )
    return building


def valid_plan(footprint: BaseGeometry, across: float) -> BaseGeometry:
    """Return the valid area of a footprint in metres, given the metres to one of its units."""
    in_metres = shapely.transform(footprint, lambda corners: corners * across)
    return shapely.make_valid(in_metres, method="structure", keep_collapsed=False)


def _shows_more_than(plan: BaseGeometry, scan: Scan) -> bool:
    """Tell whether a scan reaches beyond a plan. One that was cut to it cannot show that it is in place."""
    if scan.surroundings is not None:
        return True
    places = scan.points[:, :2] * scan.units.across
    return not shapely.intersects_xy(plan, places).all()


def _measure_shift(plan: BaseGeometry, scan: Scan, building: Building) -> tuple[float, float]:
    """Return the shift that would put a plan on its roof, in metres. `building` tells the ground height."""
    points = scan.points * scan.units.factors
    points = points[np.isfinite(points).all(axis=1)]
    is_raised = points[:, 2] > float(building.attributes["ground_height"]) + MIN_ROOF_CLEARANCE
    raised = points[is_raised]
    ground = scan.surroundings.ground if scan.surroundings else points[~is_raised]
    seen = roof_map(raised, ground)
    if seen is None or not stands_out(plan, seen):
        return 0.0, 0.0

    # Beyond the footprint, a roof is told from a tree by being smooth.
    if scan.surroundings:
        others = scan.surroundings.others
        raised = np.concatenate([raised, others[others[:, 2] > raised[:, 2].min()]])
    is_roof = np.asarray(shapely.contains_xy(plan, *raised[:, :2].T))
    for patch in smooth_patches(raised, MAX_ROOF_ROUGHNESS):
        is_roof[patch] = True
    seen = roof_map(raised[is_roof], ground)
    return find_shift(plan, seen) if seen else (0.0, 0.0)


def _leaves_roof_out(plan: BaseGeometry, shift: tuple[float, float]) -> bool:
    """Tell whether much of a roof lies beyond a plan and its eaves, given the shift from one to the other."""
    beyond = translate(plan, *shift).difference(plan.buffer(FOOTPRINT_ERROR, join_style="mitre"))
    return bool(beyond.area >= min(_LARGEST_AREA_BEYOND, _LARGEST_SHARE_BEYOND * plan.area))

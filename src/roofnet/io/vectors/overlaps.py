"""Footprints that overlap, made to share out the plan so that each point serves one of them."""

from collections import defaultdict
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from roofnet.geometry.arrays import Mask
from roofnet.io.vectors.footprints import Footprint, Footprints
from roofnet.model.cloud import FOOTPRINT_ERROR

# An overlap that is narrower than this, in metres, is a wall that was drawn twice, and is left as it is.
_NARROWEST_OVERLAP = 0.5
# OpenStreetMap's tag for a building part, as GDAL and the formats with short field names spell it.
_PART_FIELDS = ("building:part", "building_part", "building:p", "building_p")
# The same tag within the field `other_tags`, up to its value.
_PART_TAG = '"building:part"=>"'


class _Overlap(NamedTuple):
    """Two footprints that overlap, by their positions in the file."""

    loser: int
    """The footprint that gives the overlap up."""
    winner: int
    """The footprint that keeps it."""
    area: float
    """The area that they have in common, in their own units."""


def shared_out(footprints: Footprints, unit: float) -> dict[Footprint, Footprint]:
    """Give each overlap to the smaller footprint, as to a tower on its podium, and join parts to buildings.

    Return what becomes of each footprint, but for the building parts that have joined a building.
    `unit` is the metres to one of the footprints' units.
    """
    given = footprints.all
    plans = shapely.make_valid(footprints.tree.geometries, method="structure", keep_collapsed=False)
    is_part = np.array([_is_part(footprint) for footprint in given])
    half_width = _NARROWEST_OVERLAP / 2 / unit
    overlaps = _find_overlaps(footprints.tree, plans, is_part, half_width)

    shared = list(given)
    building_of_part: dict[int, int] = {}
    for loser, winner, area in overlaps:
        rest = _subtract(shared[loser].geometry, plans[winner], half_width)
        shared[loser] = replace(shared[loser], geometry=rest)
        if is_part[winner] and not is_part[loser] and area > plans[winner].area / 2:
            building_of_part.setdefault(winner, loser)

    parts_of_building: dict[int, list[Footprint]] = defaultdict(list)
    for part, building in sorted(building_of_part.items()):
        parts_of_building[building].append(shared[part])
    for building, parts in parts_of_building.items():
        shared[building] = _with_parts(shared[building], plans[building], parts)

    # What would keep only a rim is another survey of the same building, and stays whole.
    for row in {overlap.loser for overlap in overlaps} - parts_of_building.keys():
        if shared[row].geometry.buffer(-FOOTPRINT_ERROR / 2 / unit).is_empty:
            shared[row] = given[row]
    return {footprint: shared[row] for row, footprint in enumerate(given) if row not in building_of_part}


def _find_overlaps(tree: shapely.STRtree, plans: Any, is_part: Mask, half_width: float) -> list[_Overlap]:
    """Find the pairs of valid `plans`, which `tree` indexes, that overlap by more than twice `half_width`."""
    # Parts come before any building, and the small before the large.
    ranks = np.lexsort((shapely.area(plans), ~is_part)).argsort()
    pairs = tree.query(plans)
    losers, winners = pairs[:, ranks[pairs[1]] < ranks[pairs[0]]]
    common = shapely.intersection(plans[losers], plans[winners])
    is_wide = ~shapely.is_empty(shapely.buffer(common, -half_width))
    # A footprint that is given twice is built twice, since every id is owed its building.
    is_repeated = ~is_part[winners] & shapely.equals(plans[losers], plans[winners])
    rows = np.flatnonzero(is_wide & ~is_repeated)
    return [_Overlap(int(losers[row]), int(winners[row]), common[row].area) for row in rows]


def _subtract(plan: BaseGeometry, other: BaseGeometry, half_width: float) -> BaseGeometry:
    """Return what `other` leaves of `plan`, without the hairlines where the two outlines nearly agree."""
    rest = shapely.make_valid(plan) - other
    return rest.buffer(-half_width, join_style="mitre").buffer(half_width, join_style="mitre")


def _with_parts(rest: Footprint, plan: BaseGeometry, parts: list[Footprint]) -> Footprint:
    """Return a building that covers its whole `plan` and its parts. `rest` is what the parts leave of it."""
    parts = [part for part in parts if not part.geometry.is_empty]
    whole = shapely.union_all([plan, *(shapely.make_valid(part.geometry) for part in parts)])
    return replace(rest, geometry=whole, parts=(rest, *parts))


def _is_part(footprint: Footprint) -> bool:
    """Tell whether a footprint has OpenStreetMap's tag for a building part, as a field or in `other_tags`."""
    values = [str(value) for name, value in footprint.attributes.items() if name.lower() in _PART_FIELDS]
    other_tags = str(footprint.attributes.get("other_tags"))
    values += [after_tag.partition('"')[0] for after_tag in other_tags.split(_PART_TAG)[1:]]
    return any(value.lower() not in ("", "no", "false", "0") for value in values)

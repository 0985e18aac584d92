"""Footprints that overlap, made to share out the plan so that each point serves one of them."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import shapely

from roofnet.io.vectors.footprints import Footprint, Footprints
from roofnet.model.cloud import FOOTPRINT_ERROR

# In metres. A narrower overlap is a wall that was drawn twice, and is left as it is.
_LEAST_WIDTH = 0.5
# OpenStreetMap's tag, as GDAL and the formats with short field names spell it.
_PART_FIELDS = ("building:part", "building_part", "building:p", "building_p")
_PART_TAG = '"building:part"=>"'


def shared_out(footprints: Footprints, unit: float) -> dict[Footprint, Footprint]:
    """The smaller keeps an overlap, as a tower does on its podium. Building parts join their building.

    Gives what becomes of each footprint but those parts. `unit` is the metres to one of their units.
    """
    found = list(footprints.all)
    plans = shapely.make_valid(footprints.tree.geometries, method="structure", keep_collapsed=False)
    is_part, areas = np.array([_is_part(footprint) for footprint in found]), shapely.area(plans)
    # Parts come before any building, and the small before the large.
    ranks = np.lexsort((areas, ~is_part)).argsort()
    losers, winners = footprints.tree.query(plans)
    losers, winners = (rows[ranks[winners] < ranks[losers]] for rows in (losers, winners))
    overlaps = shapely.intersection(plans[losers], plans[winners])
    is_wide = ~shapely.is_empty(shapely.buffer(overlaps, -_LEAST_WIDTH / 2 / unit))
    # A footprint that is given twice is built twice, since every id is owed its building.
    is_wide &= is_part[winners] | ~shapely.equals(plans[losers], plans[winners])
    if not is_wide.any():
        return dict(zip(found, found, strict=True))

    parents: dict[int, int] = {}
    for loser, winner, overlap in zip(losers[is_wide], winners[is_wide], overlaps[is_wide], strict=True):
        rest = shapely.make_valid(found[loser].geometry) - plans[winner]
        # Where two outlines nearly agree, hairlines are left between them.
        width = _LEAST_WIDTH / 2 / unit
        rest = rest.buffer(-width, join_style="mitre").buffer(width, join_style="mitre")
        found[loser] = replace(found[loser], geometry=rest)
        if is_part[winner] and not is_part[loser] and overlap.area > areas[winner] / 2:
            parents.setdefault(winner, loser)
    parts: dict[int, list[Footprint]] = defaultdict(list)
    for part, parent in sorted(parents.items()):
        parts[parent] += [] if found[part].geometry.is_empty else [found[part]]
    for parent, members in parts.items():
        whole = shapely.union_all([plans[parent], *(shapely.make_valid(part.geometry) for part in members)])
        found[parent] = replace(found[parent], geometry=whole, parts=(found[parent], *members))
    # What would keep only a rim is another survey of the same building.
    for row in set(losers[is_wide].tolist()) - parts.keys():
        if found[row].geometry.buffer(-FOOTPRINT_ERROR / 2 / unit).is_empty:
            found[row] = footprints.all[row]
    return {given: found[row] for row, given in enumerate(footprints.all) if row not in parents}


def _is_part(footprint: Footprint) -> bool:
    values = [str(value) for name, value in footprint.attributes.items() if name.lower() in _PART_FIELDS]
    values += [
        tag.partition('"')[0] for tag in str(footprint.attributes.get("other_tags")).split(_PART_TAG)[1:]
    ]
    return any(value.lower() not in ("", "no", "false", "0") for value in values)

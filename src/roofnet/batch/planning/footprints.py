"""Choosing the footprints of a run over tiles, and sharing them out among its blocks."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from roofnet.batch.blocks.reading import Area
from roofnet.batch.planning.index import describe_box
from roofnet.errors import InputError
from roofnet.io.crs import Frame
from roofnet.io.points.tiles import Box, union
from roofnet.io.vectors.footprints import Footprint, FootprintFile, Footprints
from roofnet.io.vectors.overlaps import shared_out
from roofnet.scene.party_walls import MAX_PARTY_WALL_GAP
from roofnet.scene.records import BLOCK


@dataclass(frozen=True)
class ChosenFootprints:
    """The footprints that a run is to model, among all those that lie on its tiles."""

    wanted: dict[Footprint, Footprint | None]
    """Each as it was given, with what is left of it where footprints overlap, or None if nothing is."""
    buildable: Footprints
    """What is left of all the footprints, wanted or not."""
    outside_count: int
    """The number of footprints that lie off the tiles, but in the wanted area if there is one."""
    across: float
    """The metres to a unit of their coordinates."""

    @property
    def box(self) -> Box:
        """Return the box round the wanted footprints, in metres."""
        geometries = [footprint.geometry for footprint in self.wanted]
        return union([shapely.total_bounds(geometries) * self.across])

    def by_block(self) -> dict[tuple[int, int], tuple[Footprint, ...]]:
        """Return the footprints that each block is to model: those whose south-west corners it holds.

        The corners are those of the footprints as they were given, whatever their overlaps leave of them.
        """
        bounds = shapely.bounds([given.geometry for given in self.wanted]).reshape(-1, 4)
        keys = (np.nan_to_num(bounds[:, :2]) * self.across // BLOCK).astype(int).tolist()
        shares: dict[tuple[int, int], list[Footprint | None]] = defaultdict(list)
        for (column, row), left in zip(keys, self.wanted.values(), strict=True):
            shares[column, row].append(left)
        return {key: tuple(filter(None, share)) for key, share in shares.items()}

    def plans_in(self, box: Box) -> tuple[BaseGeometry, ...]:
        """Return the plans of the footprints, wanted or not, that reach into a box in metres."""
        tree = self.buildable.tree
        return tuple(tree.geometries[np.sort(tree.query(_box_in_units(box, self.across)))])

    def neighbours_of(self, share: Sequence[Footprint]) -> tuple[Footprint, ...]:
        """Return the other footprints that touch those of a block, whether they are wanted or not."""
        if not share:
            return ()
        geometries = [footprint.geometry for footprint in share]
        _, rows = self.buildable.tree.query(geometries, "dwithin", MAX_PARTY_WALL_GAP / self.across)
        touching = [self.buildable.all[row] for row in np.unique(rows)]
        own = set(map(id, share))
        return tuple(footprint for footprint in touching if id(footprint) not in own)


def choose_footprints(
    file: FootprintFile, frame: Frame, extent: Box, area: Area | None, ids: Sequence[str]
) -> ChosenFootprints:
    """Choose the footprints that lie on the tiles' extent, in the area and with one of the ids, if given.

    The extent and the area are in metres. InputError is raised if an id is missing, or the tiles have none.
    """
    across = frame.units.across
    scanned = _box_in_units(extent, across)
    loaded = file.load(frame.name, scanned.bounds)
    rows = set(loaded.tree.query(scanned).tolist())
    if not rows or loaded.is_geographic:
        raise InputError(
            f"no footprint lies on the points: {loaded.describe()}, "
            f"and the points cover {describe_box(extent, frame)}"
        )
    # One without a geometry is nowhere, but still gets its record.
    rows |= {row for row, footprint in enumerate(loaded.all) if footprint.geometry.is_empty}
    outside_count = len(loaded.all) - len(rows)
    if area:
        in_area = set(loaded.tree.query(_box_in_units(area.box, across)).tolist())
        # The tiles far from the area may not have been opened.
        outside_count = len(in_area - rows)
        rows &= in_area
        rows = {row for row in rows if area.takes(np.multiply(loaded.all[row].geometry.bounds, across))}
    chosen = [loaded.all[row] for row in sorted(rows) if not ids or loaded.all[row].source_id in ids]

    remainders = shared_out(loaded, across)
    missing = set(ids) - {footprint.source_id for footprint in chosen if footprint in remainders}
    if missing:
        raise InputError(
            f"{file.path}: has no footprint {min(missing)!r} on the points; --id-field names the field of ids"
        )
    wanted = {given: remainders.get(given) for given in chosen}
    return ChosenFootprints(wanted, replace(loaded, all=[*remainders.values()]), outside_count, across)


def _box_in_units(box: Box, across: float) -> shapely.Polygon:
    """Convert a box from metres to a polygon in units of `across` metres."""
    west, south, east, north = (side / across for side in box)
    return shapely.box(west, south, east, north)

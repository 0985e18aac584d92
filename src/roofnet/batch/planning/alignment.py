"""Moving the footprints of a run over tiles onto their roofs, as a stage before any building is made.

Footprints that touch move as one group. Each group is measured once and whole, by the task of the block that
holds its south-west corner, so neither the blocks nor the choice of buildings change its shift.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from roofnet.batch.blocks.reading import WIDEST_MARGIN, Scene, block_box, widened
from roofnet.batch.job import report_bug
from roofnet.batch.planning.footprints import ChosenFootprints
from roofnet.batch.workers import Attempt, Stage
from roofnet.errors import InputError
from roofnet.geometry.arrays import Ints
from roofnet.geometry.clusters import components, groups
from roofnet.io.points.tiles import Box, overlap, union
from roofnet.io.runs.journal import Entry
from roofnet.io.vectors.footprints import Footprint
from roofnet.model.building import OUTPUT_DECIMALS
from roofnet.scene.footprint_check import valid_plan
from roofnet.scene.footprint_shifts import MAX_FOOTPRINT_SHIFT, find_shift, roof_map, without_collisions
from roofnet.scene.party_walls import MAX_PARTY_WALL_GAP
from roofnet.scene.records import BLOCK
from roofnet.scene.window import Window

# Groups within so many metres of a wanted footprint are measured too, since they may share their shifts.
_NEIGHBOURHOOD = 50.0


@dataclass(frozen=True)
class Alignment:
    """The task of finding the shifts of the groups of footprints that begin in one block."""

    scene: Scene
    key: tuple[int, int]
    """The block's column and row."""
    plans: dict[int, BaseGeometry]
    """The plan of each group in metres, by the group's number."""

    def __call__(self) -> list[Entry]:
        """Return an entry with the number and the shift of each group. One that fails has none."""
        block = block_box(self.key)
        needed = union([block, *(plan.bounds for plan in self.plans.values())])
        lowest, highest = np.reshape(widened(block, WIDEST_MARGIN), (2, 2))
        west, south, east, north = np.reshape(needed, (2, 2)).clip(lowest, highest).ravel().tolist()
        try:
            window = self.scene.read_window((west, south, east, north))
        except InputError:
            return []  # The block's own task names the damage.
        entries = []
        for number, plan in self.plans.items():
            try:
                entries.append({"group": number, "shift": _shift_in(window, plan)})
            except Exception as error:
                report_bug(f"aligning the footprint at {plan.bounds[0]:.0f}, {plan.bounds[1]:.0f}", error)
        return entries

    def rescue(self, attempt: Attempt) -> list[Entry]:
        """Leave the footprints where they are, since aligning them has killed a worker."""
        return []


def align_footprints(
    chosen: ChosenFootprints, scene_at: Callable[[Box], Scene], stage: Stage
) -> tuple[ChosenFootprints, str]:
    """Return the footprints moved onto their roofs, and a note for the user on how many have moved.

    Each has its shift in metres as the attributes `shift_x` and `shift_y`. `scene_at` gives the scene as it
    is seen from a box, and `stage` runs the tasks.
    """
    footprints = chosen.buildable.all
    plans = np.array([valid_plan(footprint.geometry, chosen.across) for footprint in footprints], object)
    members = _touching_groups(plans)
    group_plans = [shapely.union_all(plans[rows]) for rows in members]

    by_block: dict[tuple[int, int], dict[int, BaseGeometry]] = defaultdict(dict)
    for number, plan in enumerate(group_plans):
        if np.isfinite(plan.bounds).all():
            west, south, _, _ = plan.bounds
            by_block[int(west // BLOCK), int(south // BLOCK)][number] = plan
    wanted_box = widened(chosen.box, _NEIGHBOURHOOD)
    tasks = [
        Alignment(scene_at(block_box(key)), key, share)
        for key, share in sorted(by_block.items())
        if any(overlap(plan.bounds, wanted_box) for plan in share.values())
    ]
    shifts = np.zeros((len(members), 2))
    for entries in stage("footprints", tasks):
        for entry in entries:
            shifts[entry["group"]] = entry["shift"]
    shifts = without_collisions(group_plans, shifts)

    moved = {}
    for rows, (east, north) in zip(members, shifts.tolist(), strict=True):
        for row in rows:
            moved[footprints[row]] = _moved(footprints[row], east, north, chosen.across)
    wanted = {given: moved[left] if left else None for given, left in chosen.wanted.items()}
    buildable = replace(chosen.buildable, all=[moved[footprint] for footprint in footprints])
    count = sum(any(recorded_shift(footprint)) for footprint in wanted.values() if footprint)
    note = f"{count} of {len(wanted)} footprints are moved onto their roofs"
    return replace(chosen, wanted=wanted, buildable=buildable), note


def recorded_shift(footprint: Footprint) -> tuple[float, float]:
    """Return by how many metres an aligned footprint has been moved east and north."""
    return float(footprint.attributes["shift_x"]), float(footprint.attributes["shift_y"])


def _touching_groups(plans: np.ndarray) -> list[Ints]:
    """Return the rows of each group of plans that touch, one way or through others."""
    first, second = shapely.STRtree(plans).query(plans, "dwithin", MAX_PARTY_WALL_GAP)
    return groups(components(len(plans), first.copy(), second.copy()))


def _shift_in(window: Window, plan: BaseGeometry) -> tuple[float, float]:
    """Return the shift that puts a plan on its roof among a window's points, in metres."""
    if not len(window.points):
        return 0.0, 0.0
    reach = plan.buffer(MAX_FOOTPRINT_SHIFT)
    roof = window.points_in(reach)
    seen = roof_map(roof, window.surroundings(roof, reach).ground)
    return find_shift(plan, seen) if seen else (0.0, 0.0)


def _moved(footprint: Footprint, east: float, north: float, across: float) -> Footprint:
    """Return a footprint and its parts, moved by so many metres. `across` is the metres to their unit."""
    shift = {"shift_x": round(east, OUTPUT_DECIMALS), "shift_y": round(north, OUTPUT_DECIMALS)}
    return replace(
        footprint,
        geometry=translate(footprint.geometry, east / across, north / across),
        attributes={**footprint.attributes, **shift},
        parts=tuple(_moved(part, east, north, across) for part in footprint.parts),
    )

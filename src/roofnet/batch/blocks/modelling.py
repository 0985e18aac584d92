"""Making the buildings of a block from their crops, and then their entries for the journal."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import shapely
from shapely.geometry.base import BaseGeometry

from roofnet.batch.blocks.borders import border_file, taken_or_left
from roofnet.batch.blocks.crops import Crop
from roofnet.batch.blocks.reading import Block, widened
from roofnet.batch.job import Job, report_bug, run_or_fail, with_attributes_of
from roofnet.batch.planning.alignment import recorded_shift
from roofnet.geometry.arrays import Floats
from roofnet.io.runs.journal import Entry, as_entry
from roofnet.io.vectors.footprints import Footprint
from roofnet.model.building import Building
from roofnet.model.cloud import Census, Scan
from roofnet.reconstruction.description import flagged
from roofnet.reconstruction.outline.walls import MAX_CANOPY_WIDTH
from roofnet.scene.party_walls import with_party_walls


@dataclass(frozen=True, eq=False)
class Cutting:
    """A crop with all that it needs of its window, so that any worker can model it."""

    source_id: str
    scan: Scan | Building
    """Its scan, or the failed building that it has become already."""
    ground: float | None
    """The height of the ground round it, in the scan's units, if any was seen."""
    footprint: Footprint | None
    is_wanted: bool
    is_unmapped: bool
    doubts: tuple[str, ...]
    border_file: Path | None = None
    """The file through which its model passes to or from another block, if that needs it too."""

    @property
    def point_count(self) -> int:
        """Count the points that are to be modelled."""
        return len(self.scan.points) if isinstance(self.scan, Scan) else 0

    def model(self, job: Job) -> Building:
        """Reconstruct it. Whatever goes wrong with it gives a failed building."""
        name = self.source_id
        if isinstance(self.scan, Scan):
            build = partial(job.build, self.scan, self.footprint, self.ground)
            if self.border_file:
                build = partial(taken_or_left, self.border_file, build)
            building = run_or_fail(build, name, name)
        else:
            building = self.scan
        for doubt in self.doubts:
            building = flagged(building, doubt)
        if self.is_unmapped:
            building = replace(building, attributes={**building.attributes, "unmapped": 1})
        return with_attributes_of(self.footprint, building)


def cut_out(block: Block, crop: Crop, *, is_on_border: bool = False) -> Cutting:
    """Free a crop from its window. Nothing is raised."""
    name = crop.source_id
    scan: Scan | Building
    if crop.failure:
        scan = Building._failed(name, f"{name}: {crop.failure}")
    else:
        scan = run_or_fail(partial(_scan_of, block, crop), name, name)
    ground = None if crop.ground is None else crop.ground / block.scene.frame.units.up
    path = border_file(block, scan, crop.footprint, ground) if is_on_border else None
    return Cutting(name, scan, ground, crop.footprint, crop.is_wanted, crop.is_unmapped, crop.doubts, path)


def model_crop(block: Block, crop: Crop) -> Building:
    """Reconstruct one crop of a block. Whatever goes wrong with it gives a failed building."""
    return cut_out(block, crop).model(block.scene.job)


def _scan_of(block: Block, crop: Crop) -> Scan:
    """Make a crop into a scan in the tiles' own units, with its surroundings."""
    frame = block.scene.frame
    units = frame.units
    plan = None
    if crop.footprint:
        plan = shapely.transform(crop.footprint.geometry, lambda corners: corners * units.across)
    scanned_count = crop.window.crowds.count_before(crop.points)
    return Scan(
        crop.source_id,
        crop.points / units.factors,
        frame.name,
        units=units,
        is_traced=crop.is_traced,
        census=Census(scanned_count, scanned_count) if scanned_count > len(crop.points) else None,
        surroundings=crop.window.surroundings(crop.points, plan),
        outskirts=_outskirts(block, crop, plan) if plan and not crop.is_traced else None,
    )


def _outskirts(block: Block, crop: Crop, plan: BaseGeometry) -> Floats | None:
    """Return the points round a footprint, in metres, that are nearer to no other. Only level 2.3 needs them.

    The other footprints come from the file, since they may lie in another block, or not have been chosen.
    """
    job = block.scene.job
    frame = block.scene.frame
    if "2.3" not in job.settings.lods or not job.footprints:
        return None
    across = frame.units.across
    tree = job.footprints.load(frame.name, tuple(side / across for side in block.widest_box)).tree
    west, south, east, north = (side / across for side in widened(plan.bounds, 2 * MAX_CANOPY_WIDTH))
    nearby = tree.geometries[tree.query(shapely.box(west, south, east, north))]
    others = shapely.transform(nearby, lambda corners: corners * across)
    if job.settings.align_footprints and crop.footprint:
        shift = recorded_shift(crop.footprint)
        others = shapely.transform(others, lambda corners: corners + shift)
    # Those that lie within it are itself, or its parts.
    is_apart = ~shapely.contains(shapely.make_valid(plan), shapely.point_on_surface(others))
    return crop.window.outskirts(plan, others[is_apart])


def wanted_with_party_walls(made: list[tuple[Building, bool]]) -> list[Building]:
    """Mark the walls that buildings share, and return those that are paired with True."""
    wanted = [building for building, is_wanted in made if is_wanted]
    neighbours = [building for building, is_wanted in made if not is_wanted]
    try:
        return with_party_walls(wanted, neighbours)
    except Exception as error:
        warning = f"its party walls are not marked, because of {report_bug('party walls', error)}"
        return [
            replace(building, attributes={"warning": warning, **building.attributes}) for building in wanted
        ]


def failed_entries(block: Block, cause: str) -> list[Entry]:
    """Return a failed building for each footprint of a block, or one for the whole block if it has none."""
    names = [footprint.source_id for footprint in block.footprints] if block.footprints else [block.name]
    return [as_entry(Building._failed(name, f"{name}: {cause}")) for name in names]

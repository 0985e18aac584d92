"""Making the buildings of a block from their crops, as entries for the journal."""

from dataclasses import replace
from functools import partial

import shapely
from shapely.geometry.base import BaseGeometry

from roofnet.batch.blocks.crops import Crop
from roofnet.batch.blocks.finding import find_crops
from roofnet.batch.blocks.reading import Block, widened
from roofnet.batch.job import report_bug, run_or_fail, with_attributes_of
from roofnet.batch.planning.alignment import recorded_shift
from roofnet.errors import InputError
from roofnet.geometry.arrays import Floats
from roofnet.io.points.tiles import DamagedTileError
from roofnet.io.runs.journal import Entry, as_entry
from roofnet.model.building import Building
from roofnet.model.cloud import Census, Scan
from roofnet.reconstruction.description import flagged
from roofnet.reconstruction.outline.walls import MAX_CANOPY_WIDTH
from roofnet.scene.party_walls import with_party_walls


def model_block(block: Block) -> list[Entry]:
    """Find and reconstruct the buildings of a block. Return their entries, and then remarks on the block.

    Nothing is raised: what goes wrong becomes a failed building.
    """
    try:
        crops, remarks = find_crops(block)
        made = [(model_crop(block, crop), crop.is_wanted) for crop in crops]
        return entries_with_party_walls(made) + remarks
    except DamagedTileError as error:
        failure = as_entry(Building._failed(error.path.name, str(error)))
        failure["tile"] = str(error.path)
        return [failure, *model_block(block.without_tile(error.path))]
    except InputError as error:
        return failed_entries(block, str(error))
    except Exception as error:
        return failed_entries(block, report_bug(block.name, error))


def model_crop(block: Block, crop: Crop) -> Building:
    """Reconstruct one crop of a block. Whatever goes wrong with it gives a failed building."""
    name = crop.source_id
    if crop.failure:
        building = Building._failed(name, f"{name}: {crop.failure}")
    else:
        building = run_or_fail(partial(_reconstruct_crop, block, crop), name, name)
    for doubt in crop.doubts:
        building = flagged(building, doubt)
    if crop.is_unmapped:
        building = replace(building, attributes={**building.attributes, "unmapped": 1})
    return with_attributes_of(crop.footprint, building)


def _reconstruct_crop(block: Block, crop: Crop) -> Building:
    """Make a crop into a scan in the tiles' own units, with its surroundings, and reconstruct that."""
    frame = block.scene.frame
    units = frame.units
    plan = None
    if crop.footprint:
        plan = shapely.transform(crop.footprint.geometry, lambda corners: corners * units.across)
    scanned_count = crop.window.crowds.count_before(crop.points)
    scan = Scan(
        crop.source_id,
        crop.points / units.factors,
        frame.name,
        units=units,
        is_traced=crop.is_traced,
        census=Census(scanned_count, scanned_count) if scanned_count > len(crop.points) else None,
        surroundings=crop.window.surroundings(crop.points, plan),
        outskirts=_outskirts(block, crop, plan) if plan and not crop.is_traced else None,
    )
    ground = None if crop.ground is None else crop.ground / units.up
    return block.scene.job.build(scan, crop.footprint, ground)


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


def entries_with_party_walls(made: list[tuple[Building, bool]]) -> list[Entry]:
    """Mark the walls that buildings share, and return the entries of those that are paired with True."""
    wanted = [building for building, is_wanted in made if is_wanted]
    neighbours = [building for building, is_wanted in made if not is_wanted]
    try:
        wanted = with_party_walls(wanted, neighbours)
    except Exception as error:
        warning = f"its party walls are not marked, because of {report_bug('party walls', error)}"
        wanted = [
            replace(building, attributes={"warning": warning, **building.attributes}) for building in wanted
        ]
    return [as_entry(building) for building in wanted]


def failed_entries(block: Block, cause: str) -> list[Entry]:
    """Return a failed building for each footprint of a block, or one for the whole block if it has none."""
    names = [footprint.source_id for footprint in block.footprints] if block.footprints else [block.name]
    return [as_entry(Building._failed(name, f"{name}: {cause}")) for name in names]

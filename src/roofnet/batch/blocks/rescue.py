"""Doing a block again, one building at a time, after it has killed its worker."""

from functools import lru_cache, partial

from roofnet.batch.blocks.crops import Crop
from roofnet.batch.blocks.finding import find_crops
from roofnet.batch.blocks.modelling import entries_with_party_walls, failed_entries, model_crop
from roofnet.batch.blocks.reading import Block
from roofnet.batch.workers import DIED, Attempt
from roofnet.io.runs.journal import Entry, as_entry, from_entry
from roofnet.model.building import Building


def rescue_block(block: Block, attempt: Attempt) -> list[Entry]:
    """Return a block's entries, in which only a building that kills its worker has failed.

    `attempt` runs a piece of work in a worker, and gives None if the worker dies of it.
    """
    listing = attempt(partial(_list_crops, block))
    if listing is None:
        return failed_entries(block, DIED)
    crops = [entry for entry in listing if "id" in entry]
    remarks = [entry for entry in listing if "id" not in entry]

    made = []
    for index, crop in enumerate(crops):
        name = crop["id"]
        entries = attempt(partial(_model_one_crop, block, index))
        building = from_entry(entries[0]) if entries else Building._failed(name, f"{name}: {DIED}")
        made.append((building, crop["is_wanted"]))

    entries = attempt(partial(entries_with_party_walls, made))
    if entries is None:
        entries = [as_entry(building) for building, is_wanted in made if is_wanted]
    return entries + remarks


def _list_crops(block: Block) -> list[Entry]:
    """Return an entry with the id of each crop in a block, and then the remarks on the block."""
    crops, remarks = _cached_crops(block)
    return [{"id": crop.source_id, "is_wanted": crop.is_wanted} for crop in crops] + remarks


def _model_one_crop(block: Block, index: int) -> list[Entry]:
    """Reconstruct the crop at this position in a block, and return its entry alone."""
    crops, _ = _cached_crops(block)
    return [as_entry(model_crop(block, crops[index]))]


@lru_cache(1)
def _cached_crops(block: Block) -> tuple[list[Crop], list[Entry]]:
    """Return a block's crops and remarks, which a worker keeps so as to read the block only once."""
    crops, remarks = find_crops(block)
    return list(crops), remarks

"""Modelling a building on the border between two blocks only once.

Each block needs its neighbours' buildings along the border, for the party walls. Whichever block comes first
leaves its model in a file for the other. The file is named after all that the model was made from, so no
result depends on whether it is found.
"""

import hashlib
import json
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import shapely

from roofnet.batch.blocks.reading import Block
from roofnet.errors import OutputError
from roofnet.io.files import atomic_path
from roofnet.io.runs.journal import as_entry, from_entry
from roofnet.io.vectors.footprints import Footprint
from roofnet.model.building import Building
from roofnet.scene.party_walls import MAX_PARTY_WALL_GAP
from roofnet.version import VERSION


def border_footprints(block: Block) -> set[Footprint]:
    """Return the footprints that a block and another may both model: its neighbours, and those they touch."""
    if not (block.footprints and block.neighbours):
        return set()
    tree = shapely.STRtree([footprint.geometry for footprint in block.footprints])
    gap = MAX_PARTY_WALL_GAP / block.scene.frame.units.across
    _, rows = tree.query([footprint.geometry for footprint in block.neighbours], "dwithin", gap)
    return {*block.neighbours, *(block.footprints[row] for row in rows)}


def border_file(block: Block, *inputs: object) -> Path:
    """Return the file, beside the store of points, for the model that is made from these inputs."""
    digest = hashlib.sha256(pickle.dumps((VERSION, inputs))).hexdigest()
    return block.scene.store.folder.with_name("borders") / f"{digest}.json"


def taken_or_left(path: Path, build: Callable[[], Building]) -> Building:
    """Take the building that another block has left in a file, or else build it and leave it there."""
    with suppress(OSError, ValueError):
        building = from_entry(json.loads(path.read_bytes()))
        path.unlink(missing_ok=True)
        return building
    building = build()
    with suppress(OutputError), atomic_path(path) as partial:
        partial.write_text(json.dumps(as_entry(building)))
    return building

"""A block as a task that workers run and the journal notes."""

from dataclasses import dataclass

from roofnet.batch.blocks.modelling import model_block
from roofnet.batch.blocks.reading import Block
from roofnet.batch.blocks.rescue import rescue_block
from roofnet.batch.workers import Attempt
from roofnet.io.runs.journal import Entry


@dataclass(frozen=True)
class BlockTask:
    """The task of making all the buildings of one block."""

    block: Block

    def __call__(self) -> list[Entry]:
        """Return the entries of the block's buildings, and then remarks on the block."""
        return model_block(self.block)

    def rescue(self, attempt: Attempt) -> list[Entry]:
        """Do the block again one building at a time, since it has killed its worker."""
        return rescue_block(self.block, attempt)

    def is_answered_by(self, entries: list[Entry]) -> bool:
        """Tell whether a line of the journal has a building for each of the block's footprints.

        Another version may have chosen other footprints, as where a tile's header has a wrong extent.
        """
        names = {entry["attributes"]["source_id"] for entry in entries if "attributes" in entry}
        return self.block.footprints is None or all(plan.source_id in names for plan in self.block.footprints)

"""The part of a scene that the user has asked for."""

from dataclasses import dataclass

from roofnet.batch.job import Job
from roofnet.io.points.listed import Region
from roofnet.io.points.tiles import Box
from roofnet.scene.records import BLOCK

# A building that reaches into the wanted area may reach this many metres out of it.
LONGEST_OVERREACH = 150.0


@dataclass(frozen=True)
class Selection:
    """Which of a scene's buildings are wanted."""

    box: Box | None = None
    """The box that they reach into, in the points' own units."""
    ids: tuple[str, ...] = ()
    """The ids of their footprints."""
    is_exclusive: bool = False
    """Whether the box takes only the buildings whose centres it holds."""

    def region(self, job: Job) -> Region | None:
        """Return the region outside which no file need be opened for a job, or None if there is no box."""
        if not self.box:
            return None
        # A footprint that reaches into the box takes the margin along with it.
        footprint_length = job.settings.max_extent if job.footprints else 0
        return Region(self.box, LONGEST_OVERREACH + BLOCK + footprint_length, job.georeference)

"""The account of a run."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from roofnet.batch.job import Job
from roofnet.io.rasters.dem import open_dem
from roofnet.io.runs.journal import Entry
from roofnet.io.systems import shared_system, title_of
from roofnet.model.building import Building
from roofnet.model.units import METRES, Units

# The attributes whose values are counted.
_TALLIED = ("status", "method", "roof_shape", "outline_source", "ground_source")
# With its feet taken for metres, a house of 40 m² covers over this many square metres.
_LARGE_AREA = 400.0
# With its feet taken for metres, a house of 3 m is over this many metres high.
_LARGE_HEIGHT = 9.0
# With its feet taken for metres, even a survey of 50 points a square metre has fewer than this.
_LOW_DENSITY = 5.0


@dataclass
class Tally:
    """The running totals of a run, from which its summary and its last warnings are made."""

    crs: str | None = None
    units: Units | None = None
    warned: int = 0
    """The number of buildings that carry a warning."""
    oversized: int = 0
    """The number of buildings that would be of a usual size if their points were in feet."""
    unbuilt_area: int | None = None
    """The square metres that are raised and smooth but got no building, in a scene without footprints."""
    strip_offsets: list[float] = field(default_factory=list)
    """For each block whose flight strips were levelled, the metres by which they differed in height."""
    extent: list[float] = field(default_factory=lambda: [np.inf, np.inf, -np.inf, -np.inf])
    """The west, south, east and north of the buildings so far, in their own units."""
    counts: dict[str, Counter[str]] = field(
        default_factory=lambda: {name: Counter() for name in (*_TALLIED, "installations")}
    )

    @property
    def buildings(self) -> int:
        """Count the buildings so far, failed ones included."""
        return self.counts["status"].total()

    @property
    def failed(self) -> int:
        """Count the buildings that have failed."""
        return self.counts["status"]["failed"]

    def admit(self, building: Building) -> Building:
        """Count a building, and return it. One in another system or unit than the rest comes back failed."""
        try:
            self._adopt_frame(building)
        except ValueError as error:
            building = Building._failed(building.source_id, f"{building.source_id}: {error}")
        self.warned += "warning" in building.attributes
        for name, counter in self.counts.items():
            if name in building.attributes:
                counter[str(building.attributes[name])] += 1
        if building.faces:
            self.oversized += _is_oversized(building)
            corners = building.faces[-1].rings[0][:, :2]
            self.extent = [
                *np.minimum(corners.min(axis=0), self.extent[:2]),
                *np.maximum(corners.max(axis=0), self.extent[2:]),
            ]
        self.counts["installations"].update(installation.kind for installation in building.installations)
        return building

    def _adopt_frame(self, building: Building) -> None:
        """Take a building's system and units as the model's, or raise ValueError if it has other ones."""
        crs = shared_system(self.crs, building.crs)
        if building.faces and self.units and not self.units.equals(building._units):
            raise ValueError("is in other units than the buildings before it")
        if building.crs:
            self.crs = crs
        if building.faces:
            self.units = building._units

    def note_remark(self, remark: Entry) -> None:
        """Add what a block has to say of itself, beside its buildings."""
        if "strip_offset" in remark:
            self.strip_offsets.append(remark["strip_offset"])
        if "unbuilt_area" in remark:
            so_far = 0 if self.unbuilt_area is None else self.unbuilt_area
            self.unbuilt_area = so_far + remark["unbuilt_area"]

    def warnings(self, job: Job, is_scene: bool) -> Iterator[str]:
        """Yield the warnings that can be given only once all the buildings are made."""
        made = self.buildings - self.failed
        unmatched = self.counts["outline_source"]["points"]
        if job.footprints and not is_scene and unmatched:
            where = job.footprints.load(self.crs).describe()
            yield f"{unmatched} of the buildings lie in no footprint; {where}, and {self._describe()}"
        if job.dem:
            missed = made - self.counts["ground_source"]["dem"]
            if missed:
                yield f"{job.dem} has no height at {missed} of the buildings; check its extent and --crs"
            doubt = open_dem(job.dem).warning(self.crs, self.units if self.units else METRES)
            if doubt:
                yield doubt
        if self.strip_offsets:
            yield (
                f"flight strips differ in height by up to {max(self.strip_offsets):.2f} m, in "
                f"{len(self.strip_offsets)} of the blocks; each was moved up or down to agree with the rest"
            )
        is_unit_assumed = not self.crs and not job.georeference.units and self.units == METRES
        if is_unit_assumed and 2 * self.oversized > made:
            yield (
                "the points name no system and are taken for metres, but the buildings are large and sparse "
                "enough to be in feet; if they are, give --units ft, --units us-ft or --crs"
            )

    def _describe(self) -> str:
        """Say where the buildings lie, for a message."""
        bounds = ", ".join(f"{value:.7g}" for value in self.extent)
        return f"the buildings cover {bounds} (in {title_of(self.crs)})"

    def as_json(self) -> dict[str, object]:
        """Return the totals as `--json` prints them."""
        totals: dict[str, object] = {
            "buildings": self.buildings,
            "reconstructed": self.buildings - self.failed,
            "failed": self.failed,
        }
        for name, counter in self.counts.items():
            totals[name] = dict(counter.most_common())
        totals["crs"] = self.crs
        if self.unbuilt_area is not None:
            totals["unbuilt_area"] = self.unbuilt_area
        if self.strip_offsets:
            totals["strip_offset"] = round(max(self.strip_offsets), 3)
        return totals


def _is_oversized(building: Building) -> bool:
    """Tell whether a building is so large and so sparsely scanned that its points may be in feet."""
    attributes = building.attributes
    return (
        float(attributes.get("point_density", np.inf)) < _LOW_DENSITY
        and float(attributes["ridge_height"]) - float(attributes["ground_height"]) > _LARGE_HEIGHT
        and building.footprint.area > _LARGE_AREA
    )

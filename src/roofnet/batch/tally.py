"""The account of a run."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from roofnet.batch.job import Job
from roofnet.io.rasters.dem import open_dem
from roofnet.io.systems import shared_system, title_of
from roofnet.model.building import Building
from roofnet.model.units import METRES, Units

_COUNTED = ("status", "method", "roof_shape", "outline_source", "ground_source")
# A house of 40 m² and 3 m passes both sizes in feet, and a survey of 50 points a square metre the density.
_LARGE_AREA, _LARGE_HEIGHT, _LOW_DENSITY = 400.0, 9.0, 5.0


@dataclass
class Tally:
    crs: str | None = None
    units: Units | None = None
    warned: int = 0
    oversized: int = 0
    """Buildings that would be of a usual size if their points were in feet."""
    unbuilt_area: int | None = None
    """Square metres that are raised and smooth, and got no building. Only a search for buildings tells."""
    extent: list[float] = field(default_factory=lambda: [np.inf, np.inf, -np.inf, -np.inf])
    counts: dict[str, Counter[str]] = field(
        default_factory=lambda: {name: Counter() for name in (*_COUNTED, "installations")}
    )

    @property
    def buildings(self) -> int:
        return self.counts["status"].total()

    @property
    def failed(self) -> int:
        return self.counts["status"]["failed"]

    def admit(self, building: Building) -> Building:
        """Count a building. One model has one coordinate system, so a building in another fails."""
        try:
            crs = shared_system(self.crs, building.crs)
        except ValueError as error:
            crs, building = self.crs, Building._failed(building.source_id, f"{building.source_id}: {error}")
        if building.faces and self.units and not self.units.equals(building._units):
            building = Building._failed(
                building.source_id, f"{building.source_id}: is in other units than the buildings before it"
            )
        self.crs = crs if building.crs else self.crs
        self.units = building._units if building.faces else self.units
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

    def warnings(self, job: Job, is_scene: bool) -> Iterator[str]:
        """What shows only once all the buildings are made."""
        made = self.buildings - self.failed
        if job.footprints and not is_scene and (unmatched := self.counts["outline_source"]["points"]):
            where = job.footprints.load(self.crs).describe()
            yield f"{unmatched} of the buildings lie in no footprint; {where}, and {self._describe()}"
        if job.dem and (missed := made - self.counts["ground_source"]["dem"]):
            yield f"{job.dem} has no height at {missed} of the buildings; check its extent and --crs"
        if job.dem and (doubt := open_dem(job.dem).warning(self.crs, self.units or METRES)):
            yield doubt
        if not self.crs and not job.georeference.units and self.units == METRES and 2 * self.oversized > made:
            yield (
                "the points name no system and are taken for metres, but the buildings are large and sparse "
                "enough to be in feet; if they are, give --units ft, --units us-ft or --crs"
            )

    def _describe(self) -> str:
        bounds = ", ".join(f"{value:.7g}" for value in self.extent)
        return f"the buildings cover {bounds} (in {title_of(self.crs)})"

    def as_json(self) -> dict[str, object]:
        totals: dict[str, object] = {
            "buildings": self.buildings,
            "reconstructed": self.buildings - self.failed,
            "failed": self.failed,
        }
        return (
            totals
            | {name: dict(counter.most_common()) for name, counter in self.counts.items()}
            | {"crs": self.crs}
            | ({} if self.unbuilt_area is None else {"unbuilt_area": self.unbuilt_area})
        )


def _is_oversized(building: Building) -> bool:
    attributes = building.attributes
    return (
        float(attributes.get("point_density", np.inf)) < _LOW_DENSITY
        and float(attributes["ridge_height"]) - float(attributes["ground_height"]) > _LARGE_HEIGHT
        and building.footprint.area > _LARGE_AREA
    )

"""The account of a run."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from roofnet.io.systems import shared_system, title_of
from roofnet.model.building import Building
from roofnet.model.units import Units

_COUNTED = ("status", "method", "roof_shape", "outline_source", "ground_source")


@dataclass
class Tally:
    crs: str | None = None
    units: Units | None = None
    warned: int = 0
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
        if building.faces and self.units not in (None, building._units):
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
            corners = building.faces[-1].rings[0][:, :2]
            self.extent = [
                *np.minimum(corners.min(axis=0), self.extent[:2]),
                *np.maximum(corners.max(axis=0), self.extent[2:]),
            ]
        self.counts["installations"].update(installation.kind for installation in building.installations)
        return building

    def describe(self) -> str:
        bounds = ", ".join(f"{value:.7g}" for value in self.extent)
        return f"the buildings cover {bounds} (in {title_of(self.crs)})"

    def as_json(self) -> dict[str, object]:
        totals = {
            "buildings": self.buildings,
            "reconstructed": self.buildings - self.failed,
            "failed": self.failed,
        }
        return (
            totals
            | {name: dict(counter.most_common()) for name, counter in self.counts.items()}
            | {"crs": self.crs}
        )

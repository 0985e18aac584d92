"""The work on one building of a run. Whatever goes wrong with it becomes a failed building."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from roofnet.building import Building
from roofnet.cloud import Ground, Scan
from roofnet.errors import InputError, ReconstructionError
from roofnet.io.dem import Dem
from roofnet.io.footprints import FootprintFile
from roofnet.io.sources import Source
from roofnet.methods.template.library import load_templates
from roofnet.pipeline import reconstruct_scan
from roofnet.recognition.network import load_network
from roofnet.settings import Settings


@dataclass(frozen=True)
class Job:
    """What is the same for every building of a run."""

    settings: Settings
    crs: str | None = None
    dem: Path | None = None
    ground_height: float | None = None
    footprints: FootprintFile | None = None

    def check(self) -> None:
        """Raise now what would otherwise fail every building."""
        load_network(self.settings.model)
        load_templates(self.settings.templates)
        if self.dem:
            Dem(self.dem)
        if self.footprints:
            self.footprints.load(self.crs)

    def run(self, source: Source) -> Building:
        try:
            scan = source.read(self.crs)
            if not (footprint := self.footprints and self.footprints.load(scan.crs).of(scan)):
                return reconstruct_scan(scan, self.settings, self._ground(scan))
            building = reconstruct_scan(
                replace(scan, footprint=footprint.geometry), self.settings, self._ground(scan)
            )
            carried = {f"footprint_{name}": value for name, value in footprint.attributes.items()}
            return replace(building, attributes={**building.attributes, **carried})
        except InputError as error:
            return Building._failed(source.source_id, str(error))
        except ReconstructionError as error:
            return failed(source, str(error))
        except Exception as error:
            return failed(source, f"a fault in roofnet ({type(error).__name__}: {error})")

    @cached_property
    def _terrain(self) -> Dem | None:
        return Dem(self.dem) if self.dem else None

    def _ground(self, scan: Scan) -> Ground | None:
        if self._terrain and (height := self._terrain.height_under(scan.points, scan.crs)) is not None:
            return Ground(height, "dem")
        return None if self.ground_height is None else Ground(self.ground_height, "given")


def failed(source: Source, cause: str) -> Building:
    return Building._failed(source.source_id, f"{source.origin}: {cause}")

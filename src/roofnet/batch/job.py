"""The work on one building of a run. Whatever goes wrong with it becomes a failed building."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from roofnet.batch.log import show_log
from roofnet.batch.workers import DIED, Attempt
from roofnet.errors import InputError, ReconstructionError, TooFewPointsError
from roofnet.io.crs import AS_DECLARED, Georeference
from roofnet.io.points.sources import Source
from roofnet.io.rasters.dem import open_dem
from roofnet.io.runs.journal import Entry, as_entry
from roofnet.io.vectors.footprints import Footprint, FootprintFile
from roofnet.model.building import GRID_DECIMALS, Building
from roofnet.model.cloud import Ground, Scan
from roofnet.reconstruction.methods.template.library import load_templates
from roofnet.reconstruction.parts import attempts, with_parts
from roofnet.reconstruction.pipeline import reconstruct_scan
from roofnet.reconstruction.preprocess.footprints import PART_GAP, corners_of
from roofnet.reconstruction.recognition.network import load_network
from roofnet.reconstruction.unscanned import unscanned_blocks
from roofnet.scene.classifier import load_classifier
from roofnet.settings import Settings
from roofnet.support.text import printable

_log = logging.getLogger(__name__)
# Enough buildings to a task to pay for sending it.
_BATCH = 8


@dataclass(frozen=True)
class Job:
    """What is the same for every building of a run."""

    settings: Settings
    georeference: Georeference = AS_DECLARED
    dem: Path | None = None
    ground_height: float | None = None
    footprints: FootprintFile | None = None
    is_verbose: bool = False

    def with_absolute_paths(self) -> "Job":
        """A worker may have another current folder."""
        paths = {name: value.absolute() for name, value in self.settings if isinstance(value, Path)}
        return replace(
            self,
            settings=self.settings.model_copy(update=paths),
            dem=self.dem and self.dem.absolute(),
            footprints=self.footprints and replace(self.footprints, path=self.footprints.path.absolute()),
        )

    def check(self, say: Callable[[str], None]) -> None:
        """Raise now what would otherwise fail every building."""
        self.georeference.check()
        load_network(self.settings.model)
        load_templates(self.settings.templates)
        if self.settings.classifier:
            load_classifier(self.settings.classifier)
        if self.dem:
            open_dem(self.dem)
        if self.footprints and (warning := self.footprints.check(self.settings.height_field)):
            say(f"Warning: {warning}")

    def run(self, source: Source) -> Building:
        def work() -> Building:
            scan = source.read(self.georeference)
            return self.build(scan, self.footprints.load(scan.crs).of(scan) if self.footprints else None)

        return run_or_fail(work, source.source_id, source.origin)

    def build(self, scan: Scan, footprint: Footprint | None, seen_ground: float | None = None) -> Building:
        """`seen_ground` is the height of the ground points round it, where those are known."""
        ground = None if seen_ground is None else Ground(seen_ground, "ground_returns")
        # The terrain is looked up under the points; or, if there are none, under the footprint's corners.
        probes = (
            replace(scan, points=corners_of(footprint.geometry))
            if footprint and not len(scan.points)
            else scan
        )
        if self.dem and (height := open_dem(self.dem).height_under(probes)) is not None:
            ground = Ground(height, "dem")
        elif self.ground_height is not None:
            ground = Ground(self.ground_height, "given")
        with show_log(scan.source_id, is_verbose=self.is_verbose):
            if footprint and footprint.parts:
                building = self._of_parts(scan, footprint.parts, ground)
            else:
                building = self._of_footprint(scan, footprint, ground)
        return with_attributes_of(footprint, building)

    def _of_footprint(self, scan: Scan, footprint: Footprint | None, ground: Ground | None) -> Building:
        scan = replace(scan, footprint=footprint.geometry) if footprint else scan
        try:
            return _with_counts_of(scan, reconstruct_scan(scan, self.settings, ground))
        except TooFewPointsError as error:
            if not (footprint and (name := self.settings.height_field)):
                raise
            return with_parts(
                unscanned_blocks(
                    scan, footprint.geometry, footprint.value_of(name), ground, self.settings, str(error)
                )
            )

    def _of_parts(self, scan: Scan, parts: Sequence[Footprint], ground: Ground | None) -> Building:
        def build(part: Footprint) -> Building:
            return with_attributes_of(part, self._of_footprint(scan, part, ground))

        # Each draws back from the walls that they share, so that no two solids overlap.
        margin = -PART_GAP / 2 / scan.units.across
        parts = [replace(part, geometry=part.geometry.buffer(margin, join_style="mitre")) for part in parts]
        faults: list[ReconstructionError] = []
        return with_parts(list(attempts(build, [part for part in parts if part.geometry], faults)), faults)


def _with_counts_of(scan: Scan, building: Building) -> Building:
    """The counts and the density of the whole file, where only a sample of it was held."""
    if not scan.census:
        return building
    factor, attributes = scan.census.finite / len(scan.points), building.attributes
    count = round(int(attributes["point_count"]) * factor)
    counts = {
        "point_count": count,
        "points_dropped": scan.census.rows - count,
        "point_density": round(float(attributes["point_density"]) * factor, GRID_DECIMALS),
    }
    parts = tuple(_with_counts_of(scan, part) for part in building.parts)
    return replace(building, attributes={**attributes, **counts}, parts=parts)


def with_attributes_of(footprint: Footprint | None, building: Building) -> Building:
    carried = (
        {f"footprint_{name}": value for name, value in footprint.attributes.items()} if footprint else {}
    )
    return replace(building, attributes={**building.attributes, **carried})


def run_or_fail(work: Callable[[], Building], source_id: str, origin: str) -> Building:
    try:
        return work()
    except InputError as error:
        return Building._failed(source_id, str(error))
    except ReconstructionError as error:
        return Building._failed(source_id, f"{origin}: {error}")
    except Exception as error:
        _log.exception("%s: a fault in roofnet; please report it with this traceback", printable(origin))
        return Building._failed(source_id, f"{origin}: a fault in roofnet ({type(error).__name__}: {error})")


@dataclass(frozen=True)
class Batch:
    """The task of a few cut buildings."""

    job: Job
    sources: tuple[Source, ...]

    def __call__(self) -> list[Entry]:
        return [as_entry(self.job.run(source)) for source in self.sources]

    def rescue(self, attempt: Attempt) -> list[Entry]:
        entries = []
        for source in self.sources:
            lost = Building._failed(source.source_id, f"{source.origin}: {DIED}")
            entries += attempt(Batch(self.job, (source,))) or [as_entry(lost)]
        return entries


def batches(job: Job, sources: Iterable[Source]) -> Iterator[Batch]:
    pending = iter(sources)
    return (Batch(job, group) for group in iter(lambda: tuple(islice(pending, _BATCH)), ()))

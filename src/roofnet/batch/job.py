"""The work on one building of a run. Whatever goes wrong with it becomes a failed building."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Literal, TypeVar

from roofnet.batch.log import show_log
from roofnet.batch.workers import DIED, Attempt
from roofnet.errors import InputError, ReconstructionError, TooFewPointsError
from roofnet.io.crs import AS_DECLARED, Georeference
from roofnet.io.points.sources import Source
from roofnet.io.rasters.dem import open_dem
from roofnet.io.runs.journal import Entry, as_entry
from roofnet.io.vectors.footprints import Footprint, FootprintFile
from roofnet.model.building import OUTPUT_DECIMALS, Building
from roofnet.model.cloud import Ground, Scan
from roofnet.reconstruction.methods.template.library import load_templates
from roofnet.reconstruction.parts import join_parts, try_each
from roofnet.reconstruction.preprocess.footprints import PART_GAP, corners_of
from roofnet.reconstruction.recognition.network import load_network
from roofnet.reconstruction.unscanned import unscanned_blocks
from roofnet.scene.footprint_check import reconstruct_and_check_footprint
from roofnet.settings import Settings
from roofnet.support.memory import OUT_OF_MEMORY, is_out_of_memory
from roofnet.support.text import printable

_Made = TypeVar("_Made")
_log = logging.getLogger(__name__)
BUILDINGS_A_TASK = 8
"""The number of buildings that is enough to pay for sending a task."""


@dataclass(frozen=True)
class Job:
    """What is the same for every building of a run."""

    settings: Settings
    georeference: Georeference = AS_DECLARED
    dem: Path | None = None
    ground_height: float | None = None
    """The height of the ground that the user gave, in the points' own units."""
    footprints: FootprintFile | None = None
    is_verbose: bool = False
    terrain: bool = False
    """Whether the ground is made too."""
    texture: Path | Literal["points"] | None = None
    """The orthophoto that colours the roofs and the ground, or "points" for the cloud's own colours."""

    @property
    def rasters(self) -> list[Path]:
        """Return the DEM and the orthophoto, as far as it has them. They may lie among the points."""
        return [path for path in (self.dem, self.texture) if isinstance(path, Path)]

    def with_absolute_paths(self) -> "Job":
        """Return the job with every path absolute, since a worker may have another current folder."""
        paths = {name: value.absolute() for name, value in self.settings if isinstance(value, Path)}
        job = replace(self, settings=self.settings.model_copy(update=paths))
        if self.dem:
            job = replace(job, dem=self.dem.absolute())
        if isinstance(self.texture, Path):
            job = replace(job, texture=self.texture.absolute())
        if self.footprints:
            job = replace(job, footprints=replace(self.footprints, path=self.footprints.path.absolute()))
        return job

    def check(self, say: Callable[[str], None]) -> None:
        """Raise now the InputError that would otherwise fail every building, and give warnings to `say`."""
        self.georeference.check()
        load_network(self.settings.model)
        load_templates(self.settings.templates)
        if self.settings.classifier:
            from roofnet.scene.classifier import load_classifier

            load_classifier(self.settings.classifier)
        if self.settings.wall_network:
            from roofnet.scene.evidence import load_wall_network

            load_wall_network(self.settings.wall_network)
        if self.dem:
            open_dem(self.dem)
        if isinstance(self.texture, Path):
            from roofnet.io.rasters.orthophoto import check_orthophoto

            check_orthophoto(self.texture)
        warning = self.footprints.check(self.settings.height_field) if self.footprints else None
        if warning:
            say(f"Warning: {warning}")

    def run(self, source: Source) -> Building:
        """Read and reconstruct one cut building. If that fails, the building has the status "failed"."""

        def work() -> Building:
            scan = source.read(self.georeference)
            footprint = self.footprints.load(scan.crs).of(scan) if self.footprints else None
            return self.build(scan, footprint)

        return run_or_fail(work, source.source_id, source.origin)

    def build(self, scan: Scan, footprint: Footprint | None, seen_ground: float | None = None) -> Building:
        """Reconstruct a scan within its footprint, and carry the footprint's attributes over to it.

        `seen_ground` is the height of a scene's ground points round it, in the scan's units.
        """
        ground = self._ground_of(scan, footprint, seen_ground)
        with show_log(scan.source_id, is_verbose=self.is_verbose):
            if footprint and footprint.parts:
                building = self._of_parts(scan, footprint.parts, ground)
            else:
                building = self._of_footprint(scan, footprint, ground)
        return with_attributes_of(footprint, building)

    def _ground_of(self, scan: Scan, footprint: Footprint | None, seen_ground: float | None) -> Ground | None:
        """Take a building's ground from the DEM, or else the given height, or else the ground points."""
        if self.dem:
            # Without points, the terrain is looked up under the footprint's corners.
            if footprint and not len(scan.points):
                scan = replace(scan, points=corners_of(footprint.geometry))
            height = open_dem(self.dem).height_under(scan)
            if height is not None:
                return Ground(height, "dem")
        if self.ground_height is not None:
            return Ground(self.ground_height, "given")
        return None if seen_ground is None else Ground(seen_ground, "ground_returns")

    def _of_footprint(self, scan: Scan, footprint: Footprint | None, ground: Ground | None) -> Building:
        """Reconstruct a scan. If it has too few points, make a block from the height field, if one is set."""
        scan = replace(scan, footprint=footprint.geometry) if footprint else scan
        try:
            return _with_counts_of(scan, reconstruct_and_check_footprint(scan, self.settings, ground))
        except TooFewPointsError as error:
            if not footprint or not self.settings.height_field:
                raise
            height = footprint.value_of(self.settings.height_field)
            return join_parts(
                unscanned_blocks(scan, footprint.geometry, height, ground, self.settings, str(error))
            )

    def _of_parts(self, scan: Scan, parts: Sequence[Footprint], ground: Ground | None) -> Building:
        """Reconstruct each part of a footprint by itself, and join them into one building."""

        def build(part: Footprint) -> Building:
            return with_attributes_of(part, self._of_footprint(scan, part, ground))

        # Each draws back from the walls that they share, so that no two solids overlap.
        margin = -PART_GAP / 2 / scan.units.across
        parts = [replace(part, geometry=part.geometry.buffer(margin, join_style="mitre")) for part in parts]
        faults: list[ReconstructionError] = []
        buildings = try_each(build, [part for part in parts if part.geometry], faults)
        return join_parts(buildings, faults)


def texture_source(name: str | PathLike[str] | None) -> Path | Literal["points"] | None:
    """Return what a user named as the source of colours. A folder called points is named as ./points."""
    if name == "points":
        return "points"
    return Path(name) if name else None


def _with_counts_of(scan: Scan, building: Building) -> Building:
    """Scale the counts and the density of a building to its whole file, where only a sample was held."""
    if not scan.census:
        return building
    factor = scan.census.finite / len(scan.points)
    attributes = building.attributes
    count = round(int(attributes["point_count"]) * factor)
    counts = {
        "point_count": count,
        "points_dropped": scan.census.rows - count,
        "point_density": round(float(attributes["point_density"]) * factor, OUTPUT_DECIMALS),
    }
    parts = tuple(_with_counts_of(scan, part) for part in building.parts)
    return replace(building, attributes={**attributes, **counts}, parts=parts)


def with_attributes_of(footprint: Footprint | None, building: Building) -> Building:
    """Return the building with the attributes of its footprint, each with the prefix "footprint_"."""
    if not footprint:
        return building
    carried = {f"footprint_{name}": value for name, value in footprint.attributes.items()}
    return replace(building, attributes={**building.attributes, **carried})


def run_or_fail(work: Callable[[], _Made], source_id: str, origin: str) -> _Made | Building:
    """Do the work on one building, and turn any error into a failed building of this id.

    `origin` names the input in the reason. An unforeseen error is logged with its traceback.
    """
    try:
        return work()
    except InputError as error:
        return Building._failed(source_id, str(error))
    except ReconstructionError as error:
        return Building._failed(source_id, f"{origin}: {error}")
    except Exception as error:
        return Building._failed(source_id, f"{origin}: {report_bug(origin, error)}")


def report_bug(origin: str, error: Exception) -> str:
    """Log an unforeseen error with its traceback, and return it in words for a building's reason."""
    if is_out_of_memory(error):
        return OUT_OF_MEMORY
    _log.error(
        "%s: a fault in roofnet; please report it with this traceback", printable(origin), exc_info=error
    )
    return f"a fault in roofnet ({type(error).__name__}: {error})"


@dataclass(frozen=True)
class Batch:
    """The task of a few cut buildings."""

    job: Job
    sources: tuple[Source, ...]

    def __call__(self) -> list[Entry]:
        """Return the entry of each building."""
        return [as_entry(self.job.run(source)) for source in self.sources]

    def rescue(self, attempt: Attempt) -> list[Entry]:
        """Do each building by itself, so that only the one that kills its worker fails."""
        entries = []
        for source in self.sources:
            made = attempt(Batch(self.job, (source,)))
            if made is None:
                made = [as_entry(Building._failed(source.source_id, f"{source.origin}: {DIED}"))]
            entries += made
        return entries


def batches(job: Job, sources: Iterable[Source]) -> Iterator[Batch]:
    """Yield the sources in tasks of a few buildings each."""
    pending = iter(sources)
    while group := tuple(islice(pending, BUILDINGS_A_TASK)):
        yield Batch(job, group)

"""The files that a run depends on, and those that another version began it with."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from roofnet.batch.job import Job
from roofnet.io.points.sources import find_files, is_listing
from roofnet.io.runs.journal import Journal, stamps


def other_files(job: Job) -> list[Path]:
    """List the files beside the points that a run's result depends on, a Shapefile's sidecars first."""
    settings = job.settings
    footprints = job.footprints.path if job.footprints else None
    sidecars = sorted(footprints.parent.glob(f"{footprints.stem}.[dsp][bhr][fpj]")) if footprints else []
    trained = (settings.classifier, settings.wall_network)
    named = (*job.rasters, footprints, settings.model, settings.templates, *trained)
    return [*sidecars, *filter(None, named)]


def as_begun(journal: Journal, inputs: Sequence[Path], job: Job) -> tuple[list[Path], bool] | None:
    """Return the files that another version took from these inputs, and whether it took them as a scene.

    This version may find other files in the same folders, or judge them otherwise. None is returned if this
    version began the run, or if the inputs are other ones.
    """
    begun = journal.begun_elsewhere()
    if begun is None:
        return None
    listed, is_scene = begun
    point_files = listed[: len(listed) - len(stamps(other_files(job)))]
    # An input is a file, a folder or zip that holds files, or a listing, whose files may lie anywhere.
    found: dict[Path, Path] = {}
    unmatched = set(point_files)
    files_under = defaultdict(set)
    for file in point_files:
        for root in (file, *file.parents):
            files_under[root].add(file)
    for path in inputs:
        if is_listing(path):
            files = {_resolved(file): file for file in find_files([path])}
            found |= files
            own = files.keys() & point_files
        else:
            own = files_under[path.resolve() if path.is_dir() else _resolved(path)]
        if not own:
            return None
        unmatched -= own
    return None if unmatched else ([found.get(file, file) for file in point_files], is_scene)


def _resolved(file: Path) -> Path:
    """Return a file's path as a journal has it: with its folder resolved, but not a link of its own."""
    return file.parent.resolve() / file.name

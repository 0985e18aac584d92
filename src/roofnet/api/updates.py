"""Keeping a city model up to date, as `roofnet update` does."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from roofnet.api.arguments import AnyPath, as_paths, make_selection, or_defaults
from roofnet.api.running import tell, temporary_journal, untracked
from roofnet.batch.job import Job
from roofnet.batch.run import journal_stages, start_workers
from roofnet.batch.updating.outputs import check_formats, check_outputs, is_list, write_outputs
from roofnet.batch.updating.run import Update
from roofnet.changes.change import Change
from roofnet.changes.shift import Shift
from roofnet.errors import InputError
from roofnet.io.crs import Georeference
from roofnet.model.units import UnitName
from roofnet.settings import Settings


@dataclass(frozen=True)
class UpdateResult:
    """What `update` found."""

    changes: tuple[Change, ...]
    """The verdict on each building of the model, and on each new one."""
    shift: tuple[float, float, float]
    """The metres by which the survey lies east of, north of and over the model."""


def update(
    model: AnyPath,
    survey: AnyPath | Iterable[AnyPath],
    outputs: AnyPath | Iterable[AnyPath] = (),
    *,
    bbox: Sequence[float] | None = None,
    shift: Sequence[float] | None = None,
    dem: AnyPath | None = None,
    crs: str | None = None,
    units: UnitName | None = None,
    to_crs: str | None = None,
    settings: Settings | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    work_folder: AnyPath | None = None,
    overwrite: bool = False,
) -> UpdateResult:
    """Find what has changed since a city model was made, and replace only that, as `roofnet update` does.

    Parameters
    ----------
    model : path
        The old model, in CityGML, CityJSON or CityJSONSeq. It is never written to.
    survey : path or iterable of paths
        Point clouds or surface models, or folders of them.
    outputs : path or iterable of paths
        The updated model, and any .csv or .gpkg that is to list the verdicts. Without a model among them,
        the update is an audit, which builds next to nothing.
    bbox : sequence of four floats, optional
        The west, south, east and north sides of the only part that is to be updated.
    shift : sequence of three floats, optional
        The metres by which the survey lies east of, north of and over the model. By default it is measured.
    dem : path, optional
        The terrain: a raster, a VRT, or a folder of rasters.
    crs : str, optional
        The survey's coordinate system, such as "EPSG:28992". It overrides the files'.
    units : {"m", "ft", "us-ft"}, optional
        The unit of the survey's three coordinates. It overrides the files'.
    to_crs : str, optional
        The system to work in, if both the model and the survey are in degrees.
    settings : Settings, optional
        The least area of a change, and how buildings are reconstructed, if not by the defaults.
    jobs : int
        The number of processes. With more than one, call this under ``if __name__ == "__main__":``.
    scheduler : str, optional
        The address of a Dask cluster to run on.
    work_folder : path, optional
        The folder under which tiles are sorted for the time of the run. A cluster's workers must see it.
    overwrite : bool
        Whether outputs that exist are replaced.

    Returns
    -------
    UpdateResult
        The verdict on each building, and the shift between the survey and the model.

    Raises
    ------
    InputError
        If an argument or an input cannot be used, or the model and the survey are grossly shifted.
    OutputError
        If an output is an input, exists, names no format or cannot be written.

    Examples
    --------
    A flat roof at 5 m is surveyed again, after the house has gained a storey:

    >>> import numpy as np
    >>> import roofnet
    >>> x, y = np.random.default_rng(0).uniform(0, 30, (2, 9000))
    >>> is_roof = (abs(x - 15) < 6) & (abs(y - 15) < 4)
    >>> points = np.column_stack([x, y, 5.0 * is_roof])
    >>> roofnet.write(roofnet.reconstruct(points[is_roof], source_id="house", ground_height=0), "old.json")
    >>> np.savetxt("survey.xyz", points * (1, 1, 1.6))
    >>> (change,) = roofnet.update("old.json", "survey.xyz", "new.json").changes
    >>> change.source_id, change.change, change.action
    ('house', 'changed', 'rebuilt')

    """
    inputs = as_paths(survey)
    written = as_paths(outputs)
    rasters = [Path(dem)] if dem else []
    if not inputs:
        raise InputError("survey names no file")
    if shift is not None and not (len(shift) == 3 and math.isfinite(sum(shift))):
        raise InputError("shift must be three finite numbers")
    check_formats(written)
    check_outputs(written, [Path(model), *inputs, *rasters], overwrite=overwrite)
    georeference = Georeference(str(crs) if crs else None, units, str(to_crs) if to_crs else None)
    run = Update.of(
        Path(model),
        inputs,
        [*written, *rasters],
        Job(or_defaults(settings), georeference, Path(dem) if dem else None).with_absolute_paths(),
        make_selection(bbox, (), is_exclusive=False),
        None if shift is None else Shift(*map(float, shift)),
        is_audit=all(map(is_list, written)),
        say=tell,
    )
    changes: list[Change] = []
    with temporary_journal(work_folder) as journal, start_workers(jobs, scheduler, tell) as workers:
        begun = run.begin(journal.folder, journal_stages(journal, workers, untracked), tell)
        write_outputs(begun, written, journal.folder, lambda outcome: changes.append(outcome.change))
    return UpdateResult(tuple(changes), begun.shift)

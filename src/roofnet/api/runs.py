"""Making the buildings of files, as `roofnet reconstruct` does."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Literal, TypedDict, Unpack, get_args, overload

from roofnet.api.arguments import AnyPath, as_paths, check_choice, check_height, make_selection, or_defaults
from roofnet.api.running import tell, temporary_journal, untracked
from roofnet.batch.job import Job, texture_source
from roofnet.batch.mode import is_taken_as_scene, tiles_among
from roofnet.batch.planning.selection import Selection
from roofnet.batch.run import Run, start_workers
from roofnet.batch.tally import Tally
from roofnet.errors import InputError
from roofnet.io.crs import Georeference
from roofnet.io.points.sources import find_files
from roofnet.io.vectors.footprints import FootprintFile
from roofnet.model.building import Building
from roofnet.model.terrain import TerrainPatch
from roofnet.model.units import UnitName
from roofnet.settings import Mode, Settings


class _RunOptions(TypedDict, total=False):
    """The keywords of `reconstruct_files` that have no bearing on the type of what it yields."""

    mode: Mode
    footprints: AnyPath | None
    id_field: str | None
    layer: str | None
    encoding: str | None
    ids: Iterable[str]
    bbox: Sequence[float] | None
    exclusive: bool
    dem: AnyPath | None
    ground_height: float | None
    texture: AnyPath | None
    crs: str | None
    units: UnitName | None
    to_crs: str | None
    settings: Settings | None
    jobs: int
    scheduler: str | None
    work_folder: AnyPath | None


@overload
def reconstruct_files(
    inputs: AnyPath | Iterable[AnyPath], *, terrain: Literal[False] = False, **options: Unpack[_RunOptions]
) -> Iterator[Building]: ...


@overload
def reconstruct_files(
    inputs: AnyPath | Iterable[AnyPath], *, terrain: bool, **options: Unpack[_RunOptions]
) -> Iterator[Building | TerrainPatch]: ...


def reconstruct_files(
    inputs: AnyPath | Iterable[AnyPath],
    *,
    mode: Mode = "auto",
    footprints: AnyPath | None = None,
    id_field: str | None = None,
    layer: str | None = None,
    encoding: str | None = None,
    ids: Iterable[str] = (),
    bbox: Sequence[float] | None = None,
    exclusive: bool = False,
    dem: AnyPath | None = None,
    ground_height: float | None = None,
    terrain: bool = False,
    texture: AnyPath | None = None,
    crs: str | None = None,
    units: UnitName | None = None,
    to_crs: str | None = None,
    settings: Settings | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    work_folder: AnyPath | None = None,
) -> Iterator[Building | TerrainPatch]:
    """Yield the buildings of tiles or of cut buildings, as `roofnet reconstruct` makes them.

    What the command warns of comes as a `UserWarning`, and its other notes go to the logger "roofnet".

    Parameters
    ----------
    inputs : path or iterable of paths
        Point clouds or surface models, or folders of them.
    mode : {"auto", "buildings", "scene"}
        Whether each file is one building, or the files are the tiles of a scene. "auto" guesses.
    footprints : path, optional
        A vector file of outlines for the walls.
    id_field : str, optional
        The footprints' field with their ids.
    layer : str, optional
        The footprints' layer, if their file has several.
    encoding : str, optional
        The code page of the footprints' text, such as "cp1250".
    ids : iterable of str
        The ids of the only footprints of a scene that are wanted.
    bbox : sequence of four floats, optional
        The west, south, east and north sides of the only part of a scene that is wanted.
    exclusive : bool
        Whether `bbox` takes only the buildings whose centres it holds, so that adjacent boxes share none.
    dem : path, optional
        The terrain: a raster, a VRT, or a folder of rasters.
    ground_height : float, optional
        The height of the floors wherever no terrain model gives it, in the points' unit.
    terrain : bool
        Whether the ground is made too. It comes as a `TerrainPatch` after the buildings of each 200 m.
    texture : path or "points", optional
        The orthophoto that colours the roofs and the ground, or "points" for the cloud's own colours.
    crs : str, optional
        The points' coordinate system, such as "EPSG:28992". It overrides the files'.
    units : {"m", "ft", "us-ft"}, optional
        The unit of all three coordinates. It overrides the files'.
    to_crs : str, optional
        The system to which the points are reprojected.
    settings : Settings, optional
        How the buildings are reconstructed, if not by the defaults.
    jobs : int
        The number of processes. With more than one, call this under ``if __name__ == "__main__":``.
    scheduler : str, optional
        The address of a Dask cluster to run on.
    work_folder : path, optional
        The folder under which tiles are sorted for the time of the run. A cluster's workers must see it.

    Returns
    -------
    iterator of Building
        The buildings, each made as it is asked for. One that fails has the status "failed", and a `reason`.
        With `terrain` or `texture`, all are made before the first comes, and wait in the work folder.

    Raises
    ------
    InputError
        If an argument cannot be used, or no input can. Some faults show only during the iteration.
    OutputError
        If the work folder cannot be written.
    RoofnetError
        If the cluster cannot go on with the run.

    Examples
    --------
    >>> import numpy as np
    >>> import roofnet
    >>> x, y = np.random.default_rng(0).uniform((0, 0), (12, 8), (1000, 2)).T
    >>> np.savetxt("shed.xyz", np.column_stack([x, y, 3 + 0.25 * y]))
    >>> for building in roofnet.reconstruct_files("shed.xyz", ground_height=0):
    ...     print(building.source_id, building.status)
    shed ok

    """
    check_choice("mode", mode, get_args(Mode))
    check_height(ground_height)
    paths = as_paths(inputs)
    selection = make_selection(bbox, [ids] if isinstance(ids, str) else ids, exclusive)
    if not paths:
        raise InputError("inputs names no file")
    if not footprints and (id_field or layer or encoding or selection.ids):
        raise InputError("id_field, layer, encoding and ids need footprints")
    job = Job(
        or_defaults(settings),
        Georeference(str(crs) if crs else None, units, str(to_crs) if to_crs else None),
        Path(dem) if dem else None,
        ground_height,
        FootprintFile(Path(footprints), id_field, layer, encoding) if footprints else None,
        terrain=terrain,
        texture=texture_source(texture),
    ).with_absolute_paths()
    files = find_files(paths, job.rasters, selection.region(job))
    job.check(tell)
    as_scene = is_taken_as_scene(mode, files, job, tell)
    if as_scene:
        files = tiles_among(files, paths, tell)
    elif selection != Selection():
        raise InputError("bbox and ids pick from a scene only")
    run = Run([path.absolute() for path in files], job, selection, as_scene)
    return _make_buildings(run, jobs, scheduler, work_folder)


def _make_buildings(
    run: Run, jobs: int, scheduler: str | None, work_folder: AnyPath | None
) -> Iterator[Building | TerrainPatch]:
    """Yield a run's buildings, with its journal in a temporary folder. Warn at the end."""
    tally = Tally()
    with ExitStack() as stack:
        journal = stack.enter_context(temporary_journal(work_folder))
        workers = stack.enter_context(start_workers(jobs, scheduler, tell))
        made = run.features(journal, workers, untracked, tell, tally)
        for item in stack.enter_context(closing(made)):
            yield item if isinstance(item, TerrainPatch) else tally.admit(item[0])
    for warning in tally.warnings(run.job, run.is_scene):
        warnings.warn(warning, stacklevel=2)

"""The functions that `roofnet` exports."""

import logging
import math
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Literal, TypedDict, Unpack, get_args, overload

import numpy as np
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from roofnet.batch.job import Job, texture_source
from roofnet.batch.mode import is_taken_as_scene, tiles_among
from roofnet.batch.run import Run, journal_stages, start_workers
from roofnet.batch.scenes import Selection
from roofnet.batch.tally import Tally
from roofnet.batch.updating.outputs import check_formats, check_outputs, is_list, write_outputs
from roofnet.batch.updating.run import Update
from roofnet.changes.change import Change
from roofnet.changes.shift import Shift
from roofnet.errors import InputError
from roofnet.geometry.arrays import Floats, Mask
from roofnet.geometry.outline import Rectangle
from roofnet.io.citymodels.catalogue import Catalogue, WriteOptions
from roofnet.io.citymodels.read import read_model
from roofnet.io.citymodels.table_writers import table_row
from roofnet.io.citymodels.write import check_format, check_target, files_of, write_models
from roofnet.io.crs import Declared, Georeference
from roofnet.io.files import writing
from roofnet.io.points import las
from roofnet.io.points.read import read_scan
from roofnet.io.points.sources import find_files
from roofnet.io.runs.journal import Journal
from roofnet.io.vectors.footprints import FootprintFile
from roofnet.model.building import Building
from roofnet.model.cloud import Ground, Scan, as_points
from roofnet.model.plotting import figure_of
from roofnet.model.terrain import TerrainPatch
from roofnet.model.units import METRES_IN, UnitName
from roofnet.reconstruction.guided import fit_at
from roofnet.reconstruction.methods.template.library import load_templates
from roofnet.scene.footprint_offsets import reconstruct_and_check_footprint
from roofnet.settings import GmlProfile, Mode, Settings

# A path, as text or as an object.
_AnyPath = str | PathLike[str]
# The start of each of a run's messages that is a warning.
_WARNING = "Warning: "


def reconstruct(
    points: ArrayLike,
    footprint: BaseGeometry | None = None,
    *,
    source_id: str = "building",
    crs: str | None = None,
    units: UnitName | None = None,
    ground_height: float | None = None,
    settings: Settings | None = None,
) -> Building:
    """Reconstruct one building, with its dormers and chimneys.

    Parameters
    ----------
    points : array_like or laspy data
        A row for each point, beginning with x, y and z. They are in metres, unless `units`, `crs` or laspy's
        header say otherwise. Walls, ground and trees may be among them.
    footprint : shapely.Polygon or shapely.MultiPolygon, optional
        The plan that the walls follow, in the points' coordinates. Without one, the points give the outline.
    source_id : str
        The building's id.
    crs : str, optional
        The points' coordinate system, such as "EPSG:28992". It overrides laspy's header.
    units : {"m", "ft", "us-ft"}, optional
        The unit of all three coordinates. It overrides laspy's header.
    ground_height : float, optional
        The height of the floor, in the points' unit. Without it, the lowest returns give that.
    settings : Settings, optional
        How the building is reconstructed, if not by the defaults.

    Returns
    -------
    Building
        A valid solid in the points' coordinates. If its roof fits badly, its `status` says so.

    Raises
    ------
    InputError
        If an argument cannot be used, or the system is not in true metres or feet.
    ReconstructionError
        If the points are too few, lie on a line, or spread wider than one building.

    Examples
    --------
    A roof of 12 by 8 m, whose ridge stands 3 m over its eaves:

    >>> import numpy as np
    >>> import roofnet
    >>> x, y = np.random.default_rng(0).uniform((0, 0), (12, 8), (1000, 2)).T
    >>> points = np.column_stack([x, y, 8 - 0.75 * abs(y - 4)])
    >>> building = roofnet.reconstruct(points, source_id="house", ground_height=0)
    >>> building.status, building.attributes["roof_shape"]
    ('ok', 'gable')
    >>> round(building.parameters["rise"], 1)
    3.0

    """
    _check_height(ground_height)
    if footprint is not None and not isinstance(footprint, BaseGeometry):
        raise InputError(f"footprint must be a shapely polygon, not {type(footprint).__name__}")
    if units:
        _check_choice("units", units, tuple(METRES_IN))
    wanted = Georeference(str(crs) if crs else None, units)
    array = as_points(points)
    try:
        frame = las.frame_of(points.header, wanted) if hasattr(points, "header") else wanted.frame(Declared())
    except ValueError as error:
        raise InputError(f"crs: {error}") from error
    if hasattr(points, "point_format"):
        array = array[las.is_usable(points)]
    scan = Scan(str(source_id), frame.convert(array), frame.name, footprint, frame.units)
    ground = None if ground_height is None else Ground(float(ground_height), "given")
    return reconstruct_and_check_footprint(scan, _or_defaults(settings), ground)


class _RunOptions(TypedDict, total=False):
    """The keywords of `reconstruct_files` that have no bearing on the type of what it yields."""

    mode: Mode
    footprints: _AnyPath | None
    id_field: str | None
    layer: str | None
    encoding: str | None
    ids: Iterable[str]
    bbox: Sequence[float] | None
    exclusive: bool
    dem: _AnyPath | None
    ground_height: float | None
    texture: _AnyPath | None
    crs: str | None
    units: UnitName | None
    to_crs: str | None
    settings: Settings | None
    jobs: int
    scheduler: str | None
    work_folder: _AnyPath | None


@overload
def reconstruct_files(
    inputs: _AnyPath | Iterable[_AnyPath], *, terrain: Literal[False] = False, **options: Unpack[_RunOptions]
) -> Iterator[Building]: ...
@overload
def reconstruct_files(
    inputs: _AnyPath | Iterable[_AnyPath], *, terrain: bool, **options: Unpack[_RunOptions]
) -> Iterator[Building | TerrainPatch]: ...
def reconstruct_files(
    inputs: _AnyPath | Iterable[_AnyPath],
    *,
    mode: Mode = "auto",
    footprints: _AnyPath | None = None,
    id_field: str | None = None,
    layer: str | None = None,
    encoding: str | None = None,
    ids: Iterable[str] = (),
    bbox: Sequence[float] | None = None,
    exclusive: bool = False,
    dem: _AnyPath | None = None,
    ground_height: float | None = None,
    terrain: bool = False,
    texture: _AnyPath | None = None,
    crs: str | None = None,
    units: UnitName | None = None,
    to_crs: str | None = None,
    settings: Settings | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    work_folder: _AnyPath | None = None,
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
    _check_choice("mode", mode, get_args(Mode))
    _check_height(ground_height)
    paths = _as_paths(inputs)
    selection = _make_selection(bbox, [ids] if isinstance(ids, str) else ids, exclusive)
    if not paths:
        raise InputError("inputs names no file")
    if not footprints and (id_field or layer or encoding or selection.ids):
        raise InputError("id_field, layer, encoding and ids need footprints")
    job = Job(
        _or_defaults(settings),
        Georeference(str(crs) if crs else None, units, str(to_crs) if to_crs else None),
        Path(dem) if dem else None,
        ground_height,
        FootprintFile(Path(footprints), id_field, layer, encoding) if footprints else None,
        terrain=terrain,
        texture=texture_source(texture),
    ).with_absolute_paths()
    files = find_files(paths, job.rasters, selection.region(job))
    job.check(_tell)
    as_scene = is_taken_as_scene(mode, files, job, _tell)
    if as_scene:
        files = tiles_among(files, paths, _tell)
    elif selection != Selection():
        raise InputError("bbox and ids pick from a scene only")
    run = Run([path.absolute() for path in files], job, selection, as_scene)
    return _make_buildings(run, jobs, scheduler, work_folder)


def _make_selection(bbox: Sequence[float] | None, ids: Iterable[str], is_exclusive: bool) -> Selection:
    """Check the arguments that pick buildings from a scene, and return them as one."""
    id_texts = tuple(map(str, ids))
    if bbox is None:
        if is_exclusive:
            raise InputError("exclusive needs bbox")
        return Selection(None, id_texts)
    if len(bbox) != 4 or not (-1e9 < bbox[0] < bbox[2] < 1e9 and -1e9 < bbox[1] < bbox[3] < 1e9):
        raise InputError("bbox must be west, south, east and north")
    west, south, east, north = map(float, bbox)
    return Selection((west, south, east, north), id_texts, is_exclusive)


def _make_buildings(
    run: Run, jobs: int, scheduler: str | None, work_folder: _AnyPath | None
) -> Iterator[Building | TerrainPatch]:
    """Yield a run's buildings, with its journal in a temporary folder. Warn at the end."""
    tally = Tally()
    with ExitStack() as stack:
        journal = stack.enter_context(_temporary_journal(work_folder))
        workers = stack.enter_context(start_workers(jobs, scheduler, _tell))
        made = run.features(journal, workers, _untracked, _tell, tally)
        for item in stack.enter_context(closing(made)):
            yield item if isinstance(item, TerrainPatch) else tally.admit(item[0])
    for warning in tally.warnings(run.job, run.is_scene):
        warnings.warn(warning, stacklevel=2)


def _tell(message: str) -> None:
    """Pass on a message that the command would print: a warning as a `UserWarning`, any other to the log."""
    if message.startswith(_WARNING):
        warnings.warn(message.removeprefix(_WARNING), stacklevel=3)
    else:
        logging.getLogger("roofnet").info(message)


@dataclass(frozen=True)
class UpdateResult:
    """What `update` found."""

    changes: tuple[Change, ...]
    """The verdict on each building of the model, and on each new one."""
    shift: tuple[float, float, float]
    """The metres by which the survey lies east of, north of and over the model."""


def update(
    model: _AnyPath,
    survey: _AnyPath | Iterable[_AnyPath],
    outputs: _AnyPath | Iterable[_AnyPath] = (),
    *,
    bbox: Sequence[float] | None = None,
    shift: Sequence[float] | None = None,
    dem: _AnyPath | None = None,
    crs: str | None = None,
    units: UnitName | None = None,
    to_crs: str | None = None,
    settings: Settings | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    work_folder: _AnyPath | None = None,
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
    inputs = _as_paths(survey)
    written = _as_paths(outputs)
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
        Job(_or_defaults(settings), georeference, Path(dem) if dem else None).with_absolute_paths(),
        _make_selection(bbox, (), is_exclusive=False),
        None if shift is None else Shift(*map(float, shift)),
        is_audit=all(map(is_list, written)),
        say=_tell,
    )
    changes: list[Change] = []
    with _temporary_journal(work_folder) as journal, start_workers(jobs, scheduler, _tell) as workers:
        begun = run.begin(journal.folder, journal_stages(journal, workers, _untracked), _tell)
        write_outputs(begun, written, journal.folder, lambda outcome: changes.append(outcome.change))
    return UpdateResult(tuple(changes), begun.shift)


@dataclass(frozen=True, eq=False)
class TemplateFit:
    """What `fit_template` found."""

    building: Building
    """The building under the fitted roof."""
    inliers: Mask
    """Whether each of the given points lies on the roof."""


def fit_template(
    points: ArrayLike,
    template: str,
    *,
    centre: ArrayLike,
    size: ArrayLike,
    orientation: float = 0.0,
    mirrored: bool = False,
    settings: Settings | None = None,
) -> TemplateFit:
    """Fit a named template from a rough placement, by the method of Coiffier et al. (2021).

    Parameters
    ----------
    points : array_like
        A row for each point, beginning with x, y and z in metres. Ground, trees and other buildings may be
        among them.
    template : str
        The name of a shipped template, or of one in the folder `settings.templates`.
    centre : array_like of two floats
        The x and y of the middle of the box round the roof.
    size : array_like of two floats
        The sides of that box along the template's own x and y, in metres.
    orientation : float
        The bearing of the template's y, in degrees clockwise from grid north.
    mirrored : bool
        Whether the template's x is flipped.
    settings : Settings, optional
        How the building is reconstructed, if not by the defaults.

    Returns
    -------
    TemplateFit
        The building, and which of the points lie on its roof.

    Raises
    ------
    InputError
        If there is no such template, or the placement cannot be used.
    ReconstructionError
        If no roof of this form is near the placement.

    Examples
    --------
    A wing that runs south from the middle of a gabled house:

    >>> import numpy as np
    >>> import roofnet
    >>> x, y = np.random.default_rng(0).uniform((-7, -10), (7, 4), (2000, 2)).T
    >>> house = np.where(abs(y) < 4, 8 - 0.75 * abs(y), 0)
    >>> wing = np.where((abs(x) < 3) & (y < 0), 7.25 - 0.75 * abs(x), 0)
    >>> points = np.column_stack([x, y, np.maximum(house, wing)])
    >>> fit = roofnet.fit_template(points, "t_gable", centre=(0, -3), size=(13, 14))
    >>> fit.building.attributes["template"]
    't_gable'
    >>> round(float(points[fit.inliers, 2].min()))
    5

    """
    settings = _or_defaults(settings)
    array = as_points(points)
    templates = load_templates(settings.templates)
    if template not in templates:
        raise InputError(f"{template!r} is not among the templates {', '.join(templates)}")
    try:
        (x, y), (width, length) = np.array([centre, size], float).tolist()
    except (TypeError, ValueError) as error:
        raise InputError("centre and size must each be two numbers") from error
    is_size_allowed = 0 < width <= settings.max_extent and 0 < length <= settings.max_extent
    if not (math.isfinite(x + y + orientation) and is_size_allowed):
        raise InputError(
            f"the placement must be finite, and its size above 0 and at most {settings.max_extent:g}"
        )
    placement = Rectangle(x, y, -math.radians(orientation), width, length)
    building, inliers = fit_at(array, templates[template], placement, mirrored, settings)
    return TemplateFit(building, inliers)


def read_points(path: _AnyPath) -> Floats:
    r"""Read the coordinates in a point file.

    Parameters
    ----------
    path : path
        A LAS, LAZ, PLY, XYZ, PTS, TXT, ASC or CSV file.

    Returns
    -------
    numpy.ndarray
        The (n, 3) coordinates, in the file's own units, but for heights in centimetres or millimetres, which
        take the unit of the plan. Withheld points and noise are left out.

    Raises
    ------
    InputError
        If the file is missing or damaged, or its system is not in true metres or feet.

    Examples
    --------
    >>> import pathlib
    >>> import roofnet
    >>> _ = pathlib.Path("two.csv").write_text("id,x,y,z\n1,10.5,20,3\n2,11.5,20,4\n")
    >>> roofnet.read_points("two.csv").tolist()
    [[10.5, 20.0, 3.0], [11.5, 20.0, 4.0]]

    """
    return read_scan(Path(path), limit=None).points


def read_buildings(path: _AnyPath) -> Iterator[Building]:
    """Yield the buildings of a city model, whichever program wrote it.

    Parameters
    ----------
    path : path
        A CityGML, CityJSON, CityJSONSeq or OBJ file, which may be gzipped.

    Returns
    -------
    iterator of Building
        The buildings in the file's order, with their attributes, parts, installations and levels of detail.

    Raises
    ------
    InputError
        If the file is missing or damaged. That may show only during the iteration.

    Examples
    --------
    >>> import roofnet
    >>> roof = [(x / 2, y / 2, 5) for x in range(20) for y in range(12)]
    >>> roofnet.write(roofnet.reconstruct(roof, source_id="garage"), "garage.json")
    >>> [building.source_id for building in roofnet.read_buildings("garage.json")]
    ['garage']

    """
    return (stored.building for stored in read_model(Path(path)))


def to_geodataframe(buildings: Building | Iterable[Building | TerrainPatch]) -> Any:
    """Turn buildings into a table for geopandas.

    Parameters
    ----------
    buildings : Building or iterable of Building
        The buildings, all in one coordinate system.

    Returns
    -------
    geopandas.GeoDataFrame
        A row for each building, with the columns of the CSV output and the footprint as its geometry.

    Raises
    ------
    ImportError
        If geopandas is not installed.
    InputError
        If the buildings are in different systems.

    Examples
    --------
    >>> import roofnet
    >>> roof = [(x / 2, y / 2, 5) for x in range(20) for y in range(12)]
    >>> frame = roofnet.to_geodataframe(roofnet.reconstruct(roof, source_id="garage"))
    >>> frame[["source_id", "roof_shape"]].values.tolist()
    [['garage', 'flat']]

    """
    try:
        import geopandas
    except ModuleNotFoundError as error:
        raise ImportError("to_geodataframe needs geopandas; `pip install geopandas` gives it") from error
    catalogue = Catalogue(Settings())
    rows = []
    plans = []
    for building in _as_iterable(buildings):
        rows.append(table_row(building, catalogue.enter(building)))
        plan = building.footprint
        plans.append(None if plan.is_empty else plan)
    return geopandas.GeoDataFrame(rows, geometry=plans, crs=catalogue.crs)


def write(
    buildings: Building | Iterable[Building | TerrainPatch],
    path: _AnyPath,
    *,
    settings: Settings | None = None,
    overwrite: bool = False,
    gml_profile: GmlProfile = "standard",
    geoid_height: float | None = None,
) -> None:
    """Write buildings in the format that the ending names, whole or not at all.

    Parameters
    ----------
    buildings : Building or iterable of Building
        The buildings, all in one coordinate system. Patches of terrain may be among them. The images of
        any textures go into a folder beside the file, or into it if it is GLB or 3D Tiles.
    path : path
        A name that ends in .gml, .gml3, .json, .jsonl, .obj, .glb, .3dtiles, .gpkg or .csv.
    settings : Settings, optional
        The settings that the buildings were made with. The file records them, and holds their `lods`.
        Without them, it holds every level of the buildings that its format has room for.
    overwrite : bool
        Whether a file that exists is replaced.
    gml_profile : {"standard", "gdal"}
        Whether CityGML has each polygon once, or is written as GDAL and QGIS need it.
    geoid_height : float, optional
        The metres that 3D Tiles add to make heights ellipsoidal. Without it, PROJ is asked.

    Raises
    ------
    InputError
        If an argument cannot be used, or the buildings are in different systems.
    OutputError
        If the ending names no format, or the file exists or cannot be written, or a building has none of
        the levels that `settings` ask for.

    Examples
    --------
    >>> import pathlib
    >>> import roofnet
    >>> roof = [(x / 2, y / 2, 5) for x in range(20) for y in range(12)]
    >>> roofnet.write(roofnet.reconstruct(roof), "garage.gml")
    >>> "RoofSurface" in pathlib.Path("garage.gml").read_text()
    True

    """
    options = WriteOptions(
        gml_profile, geoid_height=geoid_height, keeps_all_levels=settings is None, overwrites=overwrite
    )
    settings = _or_defaults(settings)
    path = Path(path)
    _check_choice("gml_profile", gml_profile, get_args(GmlProfile))
    check_format(path, settings)
    for file in files_of(path):
        check_target(file, overwrite=overwrite)
    items = [buildings] if isinstance(buildings, Building | TerrainPatch) else buildings
    for note in write_models(items, [path], settings, options):
        _tell(note)


def plot(buildings: Building | Iterable[Building | TerrainPatch], points: ArrayLike | None = None) -> Any:
    """Draw buildings in one figure, which a notebook shows in 3D.

    Parameters
    ----------
    buildings : Building or iterable of Building
        The buildings, all in one coordinate system.
    points : array_like or laspy data, optional
        Points to draw with them, in the same coordinates.

    Returns
    -------
    plotly.graph_objects.Figure
        The figure, whose title is the building's id or the number of buildings.

    Raises
    ------
    InputError
        If the points are not rows of at least three numbers.

    Examples
    --------
    >>> import roofnet
    >>> roof = [(x / 2, y / 2, 5) for x in range(20) for y in range(12)]
    >>> figure = roofnet.plot(roofnet.reconstruct(roof, source_id="garage"), roof)
    >>> figure.layout.title.text
    'garage'

    """
    drawn = list(_as_iterable(buildings))
    title = drawn[0].source_id if len(drawn) == 1 else f"{len(drawn)} buildings"
    named_faces = [(building.source_id, building._all_faces) for building in drawn]
    return figure_of(named_faces, title, None if points is None else as_points(points))


def _as_iterable(buildings: Building | Iterable[Building | TerrainPatch]) -> Iterable[Building]:
    """Return one building as a list of one, and several without any terrain that is among them."""
    if isinstance(buildings, Building):
        return [buildings]
    return (item for item in buildings if not isinstance(item, TerrainPatch))


def _as_paths(names: _AnyPath | Iterable[_AnyPath]) -> list[Path]:
    """Return one path, or several, as a list."""
    return [Path(names)] if isinstance(names, str | PathLike) else [Path(name) for name in names]


@contextmanager
def _temporary_journal(work_folder: _AnyPath | None) -> Iterator[Journal]:
    """Give a journal in a temporary folder, under `work_folder` or else under the system's."""
    folder = Path(work_folder if work_folder else tempfile.gettempdir()).absolute()
    with writing(folder / "roofnet"):
        scratch = tempfile.TemporaryDirectory(prefix="roofnet-", dir=folder)
    with scratch:
        journal = Journal(Path(scratch.name, "run"), resume=False)
        journal.folder.mkdir()
        yield journal


def _untracked(items: Iterable[Any], total: int | None, title: str) -> Iterable[Any]:
    """Pass items on without a progress bar."""
    return items


def _or_defaults(settings: Settings | None) -> Settings:
    """Return the given settings, or the defaults if there are none."""
    return Settings() if settings is None else settings


def _check_height(height: float | None) -> None:
    """Raise `InputError` for a ground height that is nan or infinite."""
    if height is not None and not math.isfinite(height):
        raise InputError(f"ground_height must be a finite number, not {height}")


def _check_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    """Raise `InputError` unless the argument called `name` has one of the allowed values."""
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")

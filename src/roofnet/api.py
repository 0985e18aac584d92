"""The functions that `roofnet` exports."""

import logging
import math
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from roofnet.batch.job import Job
from roofnet.batch.mode import is_taken_as_scene, tiles_among
from roofnet.batch.run import Run, start_workers
from roofnet.batch.scenes import Selection
from roofnet.batch.tally import Tally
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
from roofnet.model.units import METRES_IN, UnitName
from roofnet.reconstruction.guided import fit_at
from roofnet.reconstruction.methods.template.library import load_templates
from roofnet.reconstruction.pipeline import reconstruct_scan
from roofnet.settings import GmlProfile, Mode, Settings

_Name = str | PathLike[str]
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

    A roof that fits badly still gives a valid solid, and `status` says so. Raises `ReconstructionError`
    if the points are too few, lie on a line, or spread wider than one building.

    `points` has a row for each point, beginning with x, y and z, or is laspy data. It is in metres, unless
    `units`, `crs` or laspy's header say otherwise. Walls, ground and trees may be
    among them. The walls follow the `footprint`, if there is one, which is in the same coordinates.
    Without `ground_height`, the lowest returns give the height of the floor.
    """
    _check_height(ground_height)
    if footprint is not None and not isinstance(footprint, BaseGeometry):
        raise InputError(f"footprint must be a shapely polygon, not {type(footprint).__name__}")
    _check_choice("units", units or "m", tuple(METRES_IN))
    wanted, array = Georeference(str(crs) if crs else None, units), as_points(points)
    try:
        frame = las.frame_of(points.header, wanted) if hasattr(points, "header") else wanted.frame(Declared())
    except ValueError as error:
        raise InputError(f"crs: {error}") from error
    array = array[las.is_usable(points)] if hasattr(points, "point_format") else array
    scan = Scan(str(source_id), array, frame.name, footprint, frame.units)
    ground = None if ground_height is None else Ground(float(ground_height), "given")
    return reconstruct_scan(scan, settings or Settings(), ground)


def reconstruct_files(
    inputs: _Name | Iterable[_Name],
    *,
    mode: Mode = "auto",
    footprints: _Name | None = None,
    id_field: str | None = None,
    layer: str | None = None,
    encoding: str | None = None,
    ids: Iterable[str] = (),
    bbox: Sequence[float] | None = None,
    exclusive: bool = False,
    dem: _Name | None = None,
    ground_height: float | None = None,
    crs: str | None = None,
    units: UnitName | None = None,
    to_crs: str | None = None,
    settings: Settings | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    work_folder: _Name | None = None,
) -> Iterator[Building]:
    """Yield the buildings of tiles or of cut buildings, as `roofnet reconstruct` makes them.

    The keywords are the command's flags. A building that fails has the status "failed", and what the command
    warns of comes as a `UserWarning`. Tiles are sorted in a temporary folder under `work_folder`, which
    the workers of a cluster must see.
    """
    _check_choice("mode", mode, get_args(Mode))
    _check_height(ground_height)
    named = [Path(name) for name in ([inputs] if isinstance(inputs, str | PathLike) else inputs)]
    selection = _selection(bbox, [ids] if isinstance(ids, str) else ids, exclusive)
    if not named:
        raise InputError("inputs names no file")
    if not footprints and (id_field or layer or encoding or selection.ids):
        raise InputError("id_field, layer, encoding and ids need footprints")
    job = Job(
        settings or Settings(),
        Georeference(str(crs) if crs else None, units, str(to_crs) if to_crs else None),
        Path(dem) if dem else None,
        ground_height,
        FootprintFile(Path(footprints), id_field, layer, encoding) if footprints else None,
    ).with_absolute_paths()
    files = find_files(named, filter(None, [job.dem]))
    job.check(_tell)
    if not (as_scene := is_taken_as_scene(mode, files, job, _tell)) and selection != Selection():
        raise InputError("bbox and ids pick from a scene only")
    files = tiles_among(files, named, _tell) if as_scene else files
    run = Run([path.absolute() for path in files], job, selection, as_scene)
    return _buildings_of(run, jobs, scheduler, Path(work_folder or tempfile.gettempdir()).absolute())


def _selection(bbox: Sequence[float] | None, ids: Iterable[str], is_exclusive: bool) -> Selection:
    if bbox is None:
        if is_exclusive:
            raise InputError("exclusive needs bbox")
        return Selection(None, tuple(map(str, ids)))
    if len(bbox) != 4 or not (-1e9 < bbox[0] < bbox[2] < 1e9 and -1e9 < bbox[1] < bbox[3] < 1e9):
        raise InputError("bbox must be west, south, east and north")
    west, south, east, north = map(float, bbox)
    return Selection((west, south, east, north), tuple(map(str, ids)), is_exclusive)


def _buildings_of(run: Run, jobs: int, scheduler: str | None, folder: Path) -> Iterator[Building]:
    tally = Tally()
    with ExitStack() as stack:
        with writing(folder / "roofnet"):
            scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="roofnet-", dir=folder))
        workers = stack.enter_context(start_workers(jobs, scheduler, _tell))
        journal = Journal(Path(scratch, "run"), resume=False)
        made = run.buildings(journal, workers, lambda items, total, title: items, _tell, tally)
        for building, _ in stack.enter_context(closing(made)):
            yield tally.admit(building)
    for warning in tally.warnings(run.job, run.is_scene):
        warnings.warn(warning, stacklevel=2)


def _tell(message: str) -> None:
    if message.startswith(_WARNING):
        warnings.warn(message.removeprefix(_WARNING), stacklevel=3)
    else:
        logging.getLogger("roofnet").info(message)


@dataclass(frozen=True, eq=False)
class TemplateFit:
    """What `fit_template` found."""

    building: Building
    inliers: Mask
    """For each of the given points, whether it lies on the roof."""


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

    The cloud may hold ground, trees and other buildings. Raises `ReconstructionError` if no roof of this
    form is near the placement.

    `centre` is the x and y of the middle of the box round the roof, and `size` its metres along the
    template's own x and y. `orientation` is the bearing of that y, in degrees clockwise from grid north.
    `mirrored` flips its x.
    """
    settings, array = settings or Settings(), as_points(points)
    templates = load_templates(settings.templates)
    if template not in templates:
        raise InputError(f"{template!r} is not among the templates {', '.join(templates)}")
    try:
        (x, y), (width, length) = np.array([centre, size], float).tolist()
    except (TypeError, ValueError) as error:
        raise InputError("centre and size must each be two numbers") from error
    if not (
        math.isfinite(x + y + orientation)
        and 0 < min(width, length) <= max(width, length) <= settings.max_extent
    ):
        raise InputError(
            f"the placement must be finite, and its size above 0 and at most {settings.max_extent:g}"
        )
    place = Rectangle(x, y, -math.radians(orientation), width, length)
    return TemplateFit(*fit_at(array, templates[template], place, mirrored, settings))


def read_points(path: _Name) -> Floats:
    """The (n, 3) coordinates in a LAS, LAZ, PLY, XYZ, PTS, TXT or CSV file."""
    return read_scan(Path(path), limit=None).points


def read_buildings(path: _Name) -> Iterator[Building]:
    """Yield the buildings of a CityGML, CityJSON or CityJSONSeq file, whichever program wrote it."""
    return (stored.building for stored in read_model(Path(path)))


def to_geodataframe(buildings: Building | Iterable[Building]) -> Any:
    """A geopandas frame with a row for each building: its attributes and its footprint."""
    try:
        import geopandas
    except ModuleNotFoundError as error:
        raise ImportError("to_geodataframe needs geopandas; `pip install geopandas` gives it") from error
    catalogue, rows, plans = Catalogue(Settings()), [], []
    for building in [buildings] if isinstance(buildings, Building) else buildings:
        rows.append(table_row(building, catalogue.enter(building)))
        plans.append(None if (plan := building.footprint).is_empty else plan)
    return geopandas.GeoDataFrame(rows, geometry=plans, crs=catalogue.crs)


def write(
    buildings: Building | Iterable[Building],
    path: _Name,
    *,
    settings: Settings | None = None,
    overwrite: bool = False,
    gml_profile: GmlProfile = "standard",
    geoid_height: float | None = None,
) -> None:
    """Write buildings in the format that the ending names, whole or not at all.

    The file records `settings` as those that the buildings were made with, and holds the levels of detail
    that they ask for. `gml_profile="gdal"` gives CityGML as GDAL and QGIS need it.
    `geoid_height` is the metres that 3D Tiles add to make heights ellipsoidal.
    """
    settings = settings or Settings()
    _check_choice("gml_profile", gml_profile, get_args(GmlProfile))
    check_format(Path(path), settings)
    for file in files_of(Path(path)):
        check_target(file, overwrite=overwrite)
    buildings = [buildings] if isinstance(buildings, Building) else buildings
    for note in write_models(
        buildings, [Path(path)], settings, WriteOptions(gml_profile, geoid_height=geoid_height)
    ):
        _tell(note)


def plot(buildings: Building | Iterable[Building], points: ArrayLike | None = None) -> Any:
    """One plotly figure of the buildings, over the points if they are given. A notebook shows it in 3D."""
    buildings = [buildings] if isinstance(buildings, Building) else list(buildings)
    title = buildings[0].source_id if len(buildings) == 1 else f"{len(buildings)} buildings"
    named = [(building.source_id, building._all_faces) for building in buildings]
    return figure_of(named, title, None if points is None else as_points(points))


def _check_height(height: float | None) -> None:
    if height is not None and not math.isfinite(height):
        raise InputError(f"ground_height must be a finite number, not {height}")


def _check_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")

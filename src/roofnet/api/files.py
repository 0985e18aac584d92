"""Reading points and buildings, and giving buildings out as files, tables and figures."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, get_args

from numpy.typing import ArrayLike

from roofnet.api.arguments import AnyPath, check_choice, or_defaults
from roofnet.api.running import tell
from roofnet.geometry.arrays import Floats
from roofnet.io.citymodels.catalogue import Catalogue, WriteOptions
from roofnet.io.citymodels.read import read_model
from roofnet.io.citymodels.table_writers import table_row
from roofnet.io.citymodels.write import check_format, check_target, files_of, write_models
from roofnet.io.points.read import read_scan
from roofnet.model.building import Building
from roofnet.model.cloud import as_points
from roofnet.model.plotting import figure_of
from roofnet.model.terrain import TerrainPatch
from roofnet.settings import GmlProfile, Settings


def read_points(path: AnyPath) -> Floats:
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


def read_buildings(path: AnyPath) -> Iterator[Building]:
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
    path: AnyPath,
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
    settings = or_defaults(settings)
    path = Path(path)
    check_choice("gml_profile", gml_profile, get_args(GmlProfile))
    check_format(path, settings)
    for file in files_of(path):
        check_target(file, overwrite=overwrite)
    items = [buildings] if isinstance(buildings, Building | TerrainPatch) else buildings
    for note in write_models(items, [path], settings, options):
        tell(note)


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

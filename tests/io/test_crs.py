"""Tests of `roofnet.io.crs`."""

import laspy
import numpy as np
import pyproj
import pytest
import rasterio
import shapely

import roofnet
from catalogue import HERE, bare_scan, town, write_footprints, write_tile
from helpers.files import attributes_in
from helpers.point_files import write_las
from helpers.systems import FOOT, LOCAL
from roofnet import InputError
from roofnet.io.crs import Declared, Georeference
from roofnet.io.points.read import read_scan


def test_degrees_are_refused_unless_overruled(tmp_path):
    path = write_las(tmp_path / "a.las", crs="EPSG:4326")
    with pytest.raises(InputError, match="--to-crs"):
        read_scan(path)
    assert read_scan(path, Georeference("EPSG:28992")).crs == "EPSG:28992"


def test_real_files_that_need_a_flag_name_it(data):
    for name, flag, wanted in (
        ("warsaw_small.las", "--crs", Georeference("EPSG:2180")),
        ("epsg_4326.las", "--to-crs", Georeference(to_crs="EPSG:32615")),
    ):
        with pytest.raises(InputError, match=flag):
            read_scan(data / "las-formats" / name)
        assert 10 < np.ptp(read_scan(data / "las-formats" / name, wanted).points[:, 0]) < 5000


def test_degrees_are_reprojected_on_request(tmp_path, cli):
    x, y, z = (bare_scan("gable") + HERE).T
    np.savetxt(
        tmp_path / "a.xyz",
        np.column_stack([*pyproj.Transformer.from_crs(28992, 4326, always_xy=True).transform(x, y), z]),
    )
    arguments = "reconstruct", tmp_path / "a.xyz", "-o", tmp_path / "a.json"
    assert "--to-crs" in cli(*arguments).err
    assert cli(*arguments, "--crs", "EPSG:4326", "--to-crs", "EPSG:28992").code == 0
    assert attributes_in(tmp_path / "a.json")["a"]["width"] == pytest.approx(8, abs=0.2)


@pytest.mark.parametrize("code", [2180, 3006, 3301, 2193, 31467])
def test_a_wkt_with_east_first_keeps_its_code(code):
    system = pyproj.CRS(code)
    wkt = system.to_wkt("WKT1_GDAL").replace('AXIS["Northing",NORTH],AXIS["Easting",EAST],', "")
    assert Georeference().frame(Declared(wkt)).name == f"EPSG:{code}"
    assert pyproj.CRS(Georeference().frame(Declared(system.to_wkt("WKT1_ESRI"))).name).name.startswith(
        system.name
    )


def test_a_code_that_its_wkt_belies_is_not_believed():
    wkt = pyproj.CRS(2180).to_wkt("WKT1_GDAL").replace("500000", "400000")
    assert Georeference().frame(Declared(wkt)).name.startswith("PROJCRS")


@pytest.mark.parametrize(
    "crs",
    ["EPSG:3857", "EPSG:900913", "ESRI:102100", "EPSG:3395", "EPSG:3857+5703", "EPSG:4087", "+proj=merc"],
)
def test_mercator_is_refused_under_any_name(crs):
    with pytest.raises(InputError, match="--to-crs"):
        Georeference(crs).check()


@pytest.mark.parametrize("crs", ["EPSG:3002", "EPSG:2056", "EPSG:32632"])
def test_mercator_at_the_equator_and_its_oblique_and_transverse_kin_are_taken(crs):
    assert Georeference(crs).frame(Declared()).name == crs


@pytest.mark.parametrize(
    ("source", "name", "words"),
    [
        ("EPSG:31370+5710", "EPSG:28992+5710", "stay over Ostend"),
        ("EPSG:31370", "EPSG:28992", "no known datum"),
    ],
)
def test_reprojected_heights_keep_their_datum(source, name, words):
    frame = Georeference(source, to_crs="EPSG:7415").frame(Declared())
    assert frame.name == name and words in frame.warning
    assert frame.convert(np.array([[150_000.0, 200_000, 7]]))[0, 2] == 7


@pytest.mark.filterwarnings("ignore:the input looks like tiles")
@pytest.mark.parametrize("mode", ["buildings", "scene"])
def test_a_system_without_a_code_takes_footprints_and_a_dem_from_others(tmp_path, mode):
    points, classes, plans = town([(0, 0)])
    to_degrees = pyproj.Transformer.from_crs(LOCAL, 4326, always_xy=True).transform
    plans = shapely.transform(plans, to_degrees, interleaved=False)
    x, y = to_degrees(*HERE[:2])
    place = rasterio.Affine(1e-4, 0, x - 1e-3, 0, -1e-4, y + 1e-3)
    with rasterio.open(tmp_path / "a.tif", "w", None, 20, 20, 1, "EPSG:4326", place, "float32") as raster:
        raster.write(np.full((1, 20, 20), -1, "float32"))
    (building,) = roofnet.reconstruct_files(
        write_tile(tmp_path / "a.las", points, classes, LOCAL),
        mode=mode,
        footprints=write_footprints(tmp_path / "f.gpkg", plans, crs="EPSG:4326"),
        dem=tmp_path / "a.tif",
    )
    assert building.footprint.area == pytest.approx(96, abs=0.05)
    assert building.attributes["ground_height"] == -1
    assert pyproj.CRS(building.crs) == pyproj.CRS(LOCAL)


@pytest.mark.parametrize(
    ("name", "datum", "told"),
    [
        ("NAVD88", "North American Vertical Datum 1988", "North American Vertical Datum 1988"),
        ("NAVD_1988", "North_American_Vertical_Datum_1988", "North American Vertical Datum 1988"),
        ("unknown", "unknown", None),
    ],
)
def test_a_datum_is_told_in_any_spelling(name, datum, told):
    heights = f'VERT_CS["{name}",VERT_DATUM["{datum}",2005],UNIT["metre",1],AXIS["Up",UP]]'
    wkt = f'COMPD_CS["both",{pyproj.CRS(26918).to_wkt("WKT1_GDAL")},{heights}]'
    assert Georeference().frame(Declared(wkt)).height_datum == told


@pytest.mark.parametrize(
    ("unit", "flags", "is_hinted"), [(FOOT, (), True), (1, (), False), (FOOT, ("--units", "m"), False)]
)
def test_points_that_look_like_feet_earn_a_hint(tmp_path, cli, unit, flags, is_hinted):
    np.savetxt(tmp_path / "a.xyz", bare_scan("gable") / unit)
    said = cli("reconstruct", tmp_path, "-o", tmp_path / "a.csv", "--mode", "buildings", *flags).err
    assert ("--units ft" in said) == is_hinted


def test_a_vertical_system_in_centimetres_gives_a_building_in_metres(tmp_path):
    heights = 'VERT_CS["NAP height",VERT_DATUM["Normaal Amsterdams Peil",2005],UNIT["centimetre",0.01]]'
    system = f'COMPD_CS["RD and NAP",{pyproj.CRS(28992).to_wkt("WKT1_GDAL")},{heights}]'
    points = bare_scan("gable") + HERE
    tile = write_tile(tmp_path / "a.las", points * (1, 1, 100), crs=system)
    assert roofnet.read_points(tile) == pytest.approx(points, abs=1e-3)
    building = roofnet.reconstruct(laspy.read(tile))
    assert building.crs == "EPSG:7415"
    top = max(face.rings[0][:, 2].max() for face in building.faces)
    assert top == pytest.approx(points[:, 2].max(), abs=0.2)

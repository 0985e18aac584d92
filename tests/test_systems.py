"""Coordinate systems, from what a file and the user say to what a model names."""

import laspy
import numpy as np
import pyproj
import pytest
import rasterio
import shapely

import roofnet
from catalogue import HERE, bare_scan, house, town, write_footprints, write_tile
from roofnet import InputError
from roofnet.io.crs import Declared, Georeference
from roofnet.io.points.read import read_scan
from roofnet.model.units import metres_in

FOOT, US_FOOT = 0.3048, 1200 / 3937
LOCAL = "+proj=tmerc +lon_0=5.3 +k=1 +x_0=155000 +y_0=-5300000 +ellps=GRS80 +units=m +type=crs"
POINTS = np.array([[500_000.0, 4_500_000, 100]])


def write_keyed(path, keys, wkt=None, *, wkt_bit=False, doubles=(), points=POINTS):
    """A key's value that is a tuple gives its place among the doubles."""
    header = laspy.LasHeader(point_format=1, version="1.4")
    header.offsets, header.scales, header.global_encoding.wkt = points[0].round(), [0.001] * 3, wkt_bit
    rows = [
        (key, 34736, 1, *value) if isinstance(value, tuple) else (key, 0, 1, value)
        for key, value in keys.items()
    ]
    records = {
        34735: np.array([(1, 1, 0, len(rows)), *sorted(rows)], "<u2").tobytes(),
        34736: np.array(doubles, "<f8").tobytes(),
        2112: (wkt or "").encode(),
    }
    header.vlrs.extend(
        laspy.VLR("LASF_Projection", number, "", data) for number, data in records.items() if data
    )
    tile = laspy.LasData(header)
    tile.xyz = points
    tile.write(path)
    return path


@pytest.mark.parametrize(
    ("keys", "flags", "name", "units"),
    [
        ({3072: 26918, 4096: 6360}, {}, "EPSG:26918+6360", (1, US_FOOT)),
        ({3072: 26918, 4096: 5703, 4099: 9003}, {}, "EPSG:26918+6360", (1, US_FOOT)),
        ({3072: 26918, 4096: 6360, 4099: 9001}, {}, "EPSG:26918+5703", (1, 1)),
        ({3072: 2903, 4096: 5103}, {}, "EPSG:2903+6360", (US_FOOT, US_FOOT)),
        ({3072: 28992, 4096: 5709}, {}, "EPSG:7415", (1, 1)),
        ({3072: 26918, 4096: 32767}, {}, "EPSG:26918", (1, 1)),
        ({3072: 26918, 4099: 9003}, {"crs": "EPSG:26918"}, "EPSG:26918", (1, US_FOOT)),
        ({3072: 26918, 4096: 6360}, {"crs": "EPSG:6347"}, "EPSG:6347+6360", (1, US_FOOT)),
        ({3072: 26918, 4099: 9003}, {"crs": "EPSG:26918+5703"}, "EPSG:26918+5703", (1, 1)),
        ({3072: 26918, 4096: 6360}, {"units": "m"}, "EPSG:26918+5703", (1, 1)),
        ({3072: 2263, 3076: 9003}, {"crs": "EPSG:26918"}, "EPSG:26918", (1, 1)),
        ({3072: 26918, 4096: 5703}, {"to_crs": "EPSG:2263"}, "EPSG:8767", (US_FOOT, US_FOOT)),
    ],
)
def test_geokeys_and_flags(tmp_path, keys, flags, name, units):
    scan = read_scan(write_keyed(tmp_path / "a.las", {1024: 1, **keys}), Georeference(**flags))
    assert (scan.crs, scan.units, scan.warning) == (name, pytest.approx(units), None)


@pytest.mark.parametrize(
    ("wkt_bit", "name", "unit"), [(True, "EPSG:26918", 1), (False, "EPSG:2263", US_FOOT)]
)
def test_the_wkt_bit_decides_between_wkt_and_geokeys(tmp_path, wkt_bit, name, unit):
    keys, wkt = {1024: 1, 3072: 2263, 3076: 9003, 4099: 9003}, pyproj.CRS(26918).to_wkt("WKT1_GDAL")
    scan = read_scan(write_keyed(tmp_path / "a.las", keys, wkt, wkt_bit=wkt_bit))
    assert (scan.crs, scan.units) == (name, pytest.approx((unit, unit)))


def test_geokeys_that_spell_out_a_projection_can_be_reprojected(tmp_path):
    keys = {
        1024: 1,
        2048: 4269,
        3072: 32767,
        3074: 32767,
        3075: 1,
        3076: 9001,
        3080: (0,),
        3082: (1,),
        3092: (2,),
    }
    # UTM zone 18, but for a false easting that is 100 m larger.
    path = write_keyed(tmp_path / "a.las", keys, doubles=(-75, 500_100, 0.9996))
    assert read_scan(path, Georeference(to_crs="EPSG:26918")).points == pytest.approx(
        POINTS - (100, 0, 0), abs=1e-3
    )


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


def test_a_survey_foot_is_the_same_from_a_wkt_as_from_a_geokey(tmp_path):
    points = bare_scan("flat") / US_FOOT
    write_tile(tmp_path / "a.las", points, crs="EPSG:2263")
    write_keyed(tmp_path / "b.las", {1024: 1, 3072: 2263, 3076: 9003}, points=points)
    assert [building.status for building in roofnet.reconstruct_files(tmp_path)] == ["ok", "ok"]


def halves(folder, jump=0.0, systems=("EPSG:28992",) * 2, *, has_classes=True):
    """Two tiles of a steep slope, with a house on the western one."""
    x, y = np.random.default_rng(0).uniform(-40, 40, (2, 20_000))
    is_east, is_roof = x > 0, shapely.contains_xy(house("flat").plan(), x + 20, y)
    points = np.column_stack([x, y, np.where(is_roof, 2, 0.4 * x + np.sin(y / 9) + jump * is_east)]) + HERE
    classes = np.where(is_roof, 6, 2) * has_classes
    for name, rows, crs in zip("ab", (~is_east, is_east), systems, strict=True):
        write_tile(folder / f"{name}.laz", points[rows], classes[rows], crs)
    return "reconstruct", folder, "--mode", "scene", "--jobs", 1, "-o", folder / "a.json", "--json"


@pytest.mark.parametrize("has_classes", [True, False])
@pytest.mark.parametrize(("jump", "words"), [(0, None), (0.1, None), (2.3, "by 2.3"), (-0.5, "by -0.5")])
def test_a_jump_at_a_seam_earns_a_warning_and_a_slope_none(tmp_path, cli, has_classes, jump, words):
    said = cli(*halves(tmp_path, jump + np.sign(jump) * 0.03, has_classes=has_classes)).err
    assert ("jumps" in said) == bool(words)
    assert not words or (words in said and "a.laz to" in said)


def test_tiles_with_heights_over_different_datums_are_refused(tmp_path, cli):
    outcome = cli(*halves(tmp_path, systems=("EPSG:7415", "EPSG:28992+5710")))
    assert outcome.code == 1 and "Ostend" in outcome.err and "Amsterdam" in outcome.err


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


def test_a_tile_that_names_no_heights_joins_those_that_do(tmp_path, cli):
    outcome = cli(*halves(tmp_path, systems=("EPSG:28992", "EPSG:7415")))
    assert outcome.json["crs"] == "EPSG:7415" and "a.laz names no datum" in outcome.err


@pytest.mark.parametrize(
    ("unit", "flags", "is_hinted"), [(FOOT, (), True), (1, (), False), (FOOT, ("--units", "m"), False)]
)
def test_points_that_look_like_feet_earn_a_hint(tmp_path, cli, unit, flags, is_hinted):
    np.savetxt(tmp_path / "a.xyz", bare_scan("gable") / unit)
    said = cli("reconstruct", tmp_path, "-o", tmp_path / "a.csv", "--mode", "buildings", *flags).err
    assert ("--units ft" in said) == is_hinted


@pytest.mark.parametrize(
    ("spellings", "metres"),
    [
        (("m", "Meters", "METRE", "mètres", "metros"), 1),
        (("ft", "feet", "Foot", "international foot"), FOOT),
        (("US survey foot", "Foot_US", "ftUS", "us-ft", "U.S. Survey Feet"), US_FOOT),
        (("cm", "centimeters"), 0.01),
        (("", "unknown", "degree"), None),
    ],
)
def test_units_in_any_spelling(spellings, metres):
    assert {metres_in(spelling) for spelling in spellings} == {metres}


@pytest.mark.parametrize(
    ("unit", "height", "ground"), [("Feet", -10, -3.048), ("cm", -50, -0.5), ("rods", -2, -2)]
)
def test_a_dem_is_converted_from_the_unit_that_it_names(tmp_path, recwarn, unit, height, ground):
    np.savetxt(tmp_path / "a.xyz", bare_scan("flat"))
    (tmp_path / "._a.tif").write_bytes(bytes(99))
    place = rasterio.Affine(2, 0, -20, 0, -2, 20)
    with rasterio.open(tmp_path / "a.tif", "w", None, 20, 20, 1, None, place, "float32") as raster:
        raster.write(np.full((1, 20, 20), height, "float32"))
        raster.units = [unit]
    (building,) = roofnet.reconstruct_files(tmp_path, dem=tmp_path)
    assert building.attributes["ground_height"] == ground
    assert any("unknown unit" in str(warning.message) for warning in recwarn) == (unit == "rods")

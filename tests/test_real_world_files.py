"""Units, flags, encodings and limits."""

import json
import resource
import struct
import subprocess
import sys

import laspy
import numpy as np
import pyproj
import pytest
import shapely
from plyfile import PlyData, PlyElement

import roofnet
from catalogue import HERE, bare_scan, house, roofs, town, write_footprints, write_tile
from roofnet import InputError
from roofnet.io.crs import Georeference
from roofnet.io.datasets.labels import read_labels
from roofnet.io.points.read import read_scan
from test_reconstruct_command import attributes_in

FOOT, US_FOOT = 0.3048, 1200 / 3937


@pytest.mark.parametrize(
    ("name", "units", "crs"),
    [
        ("mvk-thin.las", (US_FOOT, US_FOOT), "EPSG:2255"),
        ("simple.copc.laz", (1, US_FOOT), "EPSG:2991+6360"),
        ("autzen.las", (FOOT, FOOT), "EPSG:2994"),
        ("autzen_trim.laz", (FOOT, FOOT), "PROJCRS"),
        ("lots_of_vlr.las", (US_FOOT, US_FOOT), "PROJCRS"),
        ("file_with_both_wkt_and_geotiff_vlrs.las", (US_FOOT, US_FOOT), "EPSG:6880"),
    ],
)
def test_real_headers_give_the_right_units(data, name, units, crs):
    scan = read_scan(data / "las-formats" / name)
    assert (scan.units, scan.crs and scan.crs.partition("[")[0]) == (pytest.approx(units), crs)


def test_real_files_that_need_a_flag_name_it(data):
    for name, flag, wanted in (
        ("warsaw_small.las", "--crs", Georeference("EPSG:2180")),
        ("epsg_4326.las", "--to-crs", Georeference(to_crs="EPSG:32615")),
    ):
        with pytest.raises(InputError, match=flag):
            read_scan(data / "las-formats" / name)
        assert 10 < np.ptp(read_scan(data / "las-formats" / name, wanted).points[:, 0]) < 5000


@pytest.mark.parametrize("mode", ["buildings", "scene"])
@pytest.mark.parametrize(
    ("crs", "factors"), [("EPSG:2263", (US_FOOT,) * 3), ("EPSG:26918+6360", (1, 1, US_FOOT))]
)
def test_feet_are_worked_in_metres_and_written_in_feet(tmp_path, cli, mode, crs, factors):
    points, classes, plans = town([(0, 0)])
    tile = write_tile(tmp_path / "a.laz", points / factors, classes, crs)
    footprints = write_footprints(
        tmp_path / "f.gpkg", shapely.transform(plans, lambda own: own / factors[0]), crs=crs
    )
    assert (
        cli("reconstruct", tile, "-o", tmp_path / "a.json", "--mode", mode, "--footprints", footprints).code
        == 0
    )
    (found,) = attributes_in(tmp_path / "a.json").values()
    assert (found["measuredHeight"], found["volume"]) == pytest.approx((8, 624), rel=0.02)
    model = json.loads((tmp_path / "a.json").read_text())
    assert model["metadata"]["geographicalExtent"][5] == pytest.approx(8 / US_FOOT, abs=0.3)
    assert cli("validate", tmp_path / "a.json", "--strict").code == 0


def test_a_face_in_mixed_units_has_its_true_slope_and_area(tmp_path):
    tile = laspy.read(
        write_tile(tmp_path / "a.las", (bare_scan("gable") + HERE) / (1, 1, US_FOOT), crs="EPSG:26918+6360")
    )
    face = roofs(roofnet.reconstruct(tile))[0]
    assert (face.slope, face.area) == pytest.approx((36.87, 60), rel=0.04)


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


@pytest.mark.parametrize(("point_format", "kept"), [(1, [0]), (6, [0, 4])])
def test_withheld_noise_and_culled_points_are_dropped(tmp_path, point_format, kept):
    tile = laspy.create(point_format=point_format)
    tile.x = tile.y = tile.z = np.arange(5.0)
    tile.classification, tile.withheld = [6, 6, 7, 18, 12], [0, 1, 0, 0, 0]
    if point_format == 6:
        tile.overlap = [1, 0, 0, 0, 0]
    tile.write(tmp_path / "a.las")
    assert roofnet.read_points(tmp_path / "a.las")[:, 0].tolist() == kept


def test_float32_far_from_the_origin_earns_a_warning(tmp_path, cli):
    for name, shift in (("near", 0), ("far", HERE)):
        rows = np.rec.fromarrays((bare_scan("gable") + shift).astype("f4").T, names="x,y,z")
        PlyData([PlyElement.describe(rows, "vertex")]).write(tmp_path / f"{name}.ply")
    said = cli("reconstruct", tmp_path, "-o", tmp_path / "a.gml").err
    assert "far: its float32" in said and "near:" not in said


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_labels_and_geojson_in_any_encoding(tmp_path, cli, encoding):
    (tmp_path / "labels.csv").write_bytes(
        "Survey of 2020\r\n\r\nRoof Type;ID\r\nGable; é\r\n;\r\n".encode(encoding)
    )
    assert read_labels(tmp_path / "labels.csv") == {"é": "gable"}
    np.savetxt(tmp_path / "Maison é.XYZ", bare_scan("flat") + HERE)
    plan = shapely.affinity.translate(house("flat").plan(), *HERE[:2])
    feature = {"type": "Feature", "properties": {"ID": "é"}, "geometry": plan.__geo_interface__}
    text = json.dumps({"type": "FeatureCollection", "features": [feature]}, ensure_ascii=False)
    (tmp_path / "f.GEOJSON").write_bytes(text.encode(encoding))
    assert (
        cli("reconstruct", tmp_path, "-o", tmp_path / "a.json", "--footprints", tmp_path / "f.GEOJSON").code
        == 0
    )
    assert attributes_in(tmp_path / "a.json")["Maison_e"]["footprint_ID"] == "é"


def test_a_scene_given_as_one_building_names_the_flag(tmp_path, cli):
    tile = write_tile(tmp_path / "a.laz", *town([(0, 0), (900, 0)])[:2])
    said = cli("reconstruct", tile, "-o", tmp_path / "a.gml", "--mode", "buildings").err
    assert "a tile needs --mode scene" in said


def test_a_footprint_of_too_many_vertices_is_refused():
    with pytest.raises(roofnet.ReconstructionError, match="limit is 5000"):
        roofnet.reconstruct(bare_scan("flat"), shapely.Point(0, 0).buffer(5, quad_segs=2000))


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on memory")
@pytest.mark.parametrize("mode", ["buildings", "scene"])
def test_false_claims_are_refused_under_a_cap_on_memory(tmp_path, mode):
    for ending in ("las", "laz"):
        content = bytearray(
            write_tile(tmp_path / f"billions.{ending}", bare_scan("flat") + HERE).read_bytes()
        )
        struct.pack_into("<Q", content, 247, 9 * 10**9)
        (tmp_path / f"billions.{ending}").write_bytes(content)
    struct.pack_into("<I", content, 100, 4 * 10**9)
    (tmp_path / "records.laz").write_bytes(content)
    (tmp_path / "billions.ply").write_text(
        "ply\nformat ascii 1.0\nelement vertex 9000000000\nproperty float x\nend_header\n"
    )
    (tmp_path / "long.xyz").write_text("1 " * 10**6)
    files = sorted(tmp_path.iterdir())
    outcome = subprocess.run(
        [sys.executable, "-m", "roofnet", "reconstruct", *files, "-o", tmp_path / "a.gml", "--mode", mode],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30)),
        capture_output=True,
        text=True,
    )
    assert outcome.returncode == 1
    assert all(path.name in outcome.stderr for path in files)
    assert "Traceback" not in outcome.stderr and "MemoryError" not in outcome.stderr


@pytest.mark.parametrize("name", ["a.json", "a.toml"])
def test_deep_nesting_is_refused(tmp_path, houses, cli, name):
    (path := tmp_path / name).write_text("a = " * (name == "a.toml") + "[" * 10**5)
    arguments = (
        ("validate", path)
        if name == "a.json"
        else ("reconstruct", houses, "-o", tmp_path / "a.gml", "--config", path)
    )
    outcome = cli(*arguments)
    assert outcome.code == 1 and name in outcome.err


def test_a_model_with_absurd_coordinates_is_refused(tmp_path, cli):
    (tmp_path / "a.obj").write_text("v 0 0 0\nv 1e300 0 0\nv 0 1 0\nf 1 2 3\n")
    assert "nowhere on Earth" in cli("validate", tmp_path / "a.obj").err

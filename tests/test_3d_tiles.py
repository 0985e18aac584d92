"""3D Tiles, as other people's programs read them."""

import json
import os
import shutil
import subprocess
import sys
import threading
import tracemalloc
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pyproj
import pytest
import rasterio
from rasterio.transform import Affine

import roofnet
from catalogue import HERE, bare_scan, block
from conftest import ROOT
from roofnet import Building, InputError, OutputError
from roofnet.io.citymodels import tileset_writer
from roofnet.model.units import METRES_IN, Units

CLIENTS = ROOT / "tests/clients"
US_FOOT = METRES_IN["us-ft"]


def node(script, *arguments):
    if not (shutil.which("node") and (CLIENTS / "node_modules").is_dir()):
        pytest.skip("needs Node.js, and the packages that `make test` installs")
    done = subprocess.run(["node", CLIENTS / script, *arguments], capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def load(folder, altitude=500):
    """What 3d-tiles-renderer draws of a tileset that is served on loopback."""
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            return node("load.mjs", f"http://127.0.0.1:{server.server_port}/tileset.json", str(altitude))
        finally:
            server.shutdown()


def miss(loaded, crs, x, y, height):
    """Metres from where pyproj puts a point of this ellipsoidal height to the building's nearest corner."""
    degrees = pyproj.Transformer.from_crs(pyproj.CRS(crs).to_2d(), 4326, always_xy=True).transform(x, y)
    point = pyproj.Transformer.from_crs(4979, 4978, always_xy=True).transform(*degrees, height)
    return np.linalg.norm(np.subtract(loaded["corners"], point), axis=1).min()


def grid_town(count):
    """Every hundredth is a tower."""
    for index in range(count):
        corner = np.add(HERE, (index % 30 * 15, index // 30 * 15, 0))
        yield block(f"b{index}", corner, (10, 10, 6 if index % 100 else 90), "EPSG:28992")


@pytest.mark.parametrize(
    ("crs", "corner", "units"),
    [
        ("EPSG:7415", (85_000, 447_000, 2), Units()),
        ("EPSG:2263+6360", (988_000, 212_000, 50), Units(US_FOOT, US_FOOT)),
        ("EPSG:2180", (637_000, 487_000, 110), Units()),  # Its first axis is north.
        (pyproj.CRS("+proj=tmerc +lat_0=-34 +lon_0=151 +datum=WGS84").to_wkt(), (500, -300, 20), Units()),
    ],
    ids=["metres", "feet", "north first", "no code"],
)
def test_a_client_finds_a_corner_where_pyproj_puts_it(tmp_path, crs, corner, units):
    # Over 20 km the Earth falls away by 31 m, which one matrix for the whole model would miss.
    corners = {"near": np.array(corner), "far": np.add(corner, (20_000 / units.across, 0, 0))}
    town = [block(name, place, (30, 20, 10), crs, units) for name, place in corners.items()]
    roofnet.write(town, tmp_path / "a.3dtiles", geoid_height=-32.5)
    loaded = load(tmp_path / "a.3dtiles", 30_000)
    for name, (x, y, z) in corners.items():
        assert miss(loaded[name], crs, x + 30, y + 20, (z + 10) * units.up - 32.5) < 0.005


def test_a_reconstructed_house_keeps_its_attributes_and_passes_the_gltf_validator(tmp_path, cli):
    np.savetxt(tmp_path / "hip.xyz", bare_scan("hip") + HERE, "%.3f")
    tiles, glb = tmp_path / "a.3dtiles", tmp_path / "a.glb"
    outcome = cli(
        "reconstruct",
        tmp_path / "hip.xyz",
        "-o",
        tiles,
        "-o",
        glb,
        "--crs",
        "EPSG:28992",
        "--geoid-height",
        43,
    )
    assert outcome.code == 0 and "given geoid height of 43 m" in outcome.err
    assert node("validate.mjs", tiles / "tiles/1.glb", glb) == []
    attributes = load(tiles)["hip"]["attributes"]
    assert (attributes["roof_shape"], attributes["roofType"]) == ("hip", "1040")
    assert attributes["ridge_height"] == pytest.approx(8, abs=0.1)


def test_odd_attributes_arrive(tmp_path):
    first = {"größe m": 1.5, "gr__e_m": 2, "2nd": "</b>\n✓", "mixed": 7, "long": 2**60 + 1, "empty": ""}
    town = [
        block("a", HERE, crs="EPSG:28992", **first),
        Building._failed("lost", "no points"),
        block("a", HERE + 20, crs="EPSG:28992", mixed="seven"),
    ]
    roofnet.write(town, tmp_path / "a.3dtiles", geoid_height=0)
    assert node("validate.mjs", tmp_path / "a.3dtiles/tiles/1.glb") == []
    loaded = {name: building["attributes"] for name, building in load(tmp_path / "a.3dtiles").items()}
    assert set(loaded) == {"a", "a-2"}
    wanted = {"gr__e_m_": 1.5, "gr__e_m": 2, "_2nd": "</b>\n✓", "mixed": "7", "long": str(2**60 + 1)}
    assert loaded["a"].items() >= wanted.items()
    assert (loaded["a-2"]["mixed"], loaded["a-2"]["_2nd"]) == ("seven", "")


def test_a_far_view_has_the_landmarks_and_a_near_one_has_all(tmp_path):
    roofnet.write(grid_town(900), folder := tmp_path / "a.3dtiles", geoid_height=0)
    assert len(tiles := list(folder.glob("tiles/*.glb"))) == 5
    assert node("validate.mjs", *tiles) == []
    near, far = load(folder, 600), load(folder, 10_000)
    assert len(near) == 900 and all(len(building["corners"]) == 36 for building in near.values())
    assert len(far) == 250 and {f"b{index}" for index in range(0, 900, 100)} <= set(far)

    def check(tile):
        """Returns the tile's box, as its lowest and highest corner."""
        middle, *axes = np.reshape(tile["boundingVolume"]["box"], (4, 3))
        low, high = middle - sum(axes), middle + sum(axes)
        for child in tile.get("children", []):
            child_low, child_high = check(child)
            assert (child_low > low - 0.002).all() and (child_high < high + 0.002).all()
            assert child["geometricError"] <= tile["geometricError"]
        return low, high

    root = json.loads((folder / "tileset.json").read_text())["root"]
    (low, high), frame = check(root), np.reshape(root["transform"], (4, 4))
    corners = (np.concatenate([building["corners"] for building in near.values()]) - frame[3, :3]) @ frame[
        :3, :3
    ].T
    assert [*corners.min(axis=0), *corners.max(axis=0)] == pytest.approx([*low, *high], abs=0.02)


def test_memory_holds_no_geometry(tmp_path):
    def peak(count):
        tracemalloc.start()
        roofnet.write(grid_town(count), tmp_path / f"{count}.3dtiles", geoid_height=0)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(1)
    # A box's triangles alone take 876 bytes.
    assert (peak(900) - peak(300)) / 600 < 400


def test_heights_follow_the_geoid_grid_if_proj_has_it(tmp_path):
    """A made-up grid under the name of the Dutch one, whose height is ten times the longitude."""
    layout = {"width": 9, "height": 9, "count": 1, "dtype": "float32", "crs": "EPSG:4937"}
    with rasterio.open(
        tmp_path / "nl_nsgi_nlgeo2018.tif", "w", transform=Affine(1, 0, -0.5, 0, -1, 57.5), **layout
    ) as grid:
        grid.write(np.tile(np.arange(9, dtype="float32") * 10, (9, 1)), 1)
    script = (
        "import roofnet, catalogue; "
        "roofnet.write(catalogue.block('a', catalogue.HERE, crs='EPSG:7415'), 'a.3dtiles')"
    )
    environment = {"PROJ_USER_WRITABLE_DIRECTORY": str(tmp_path), "PYTHONPATH": str(ROOT / "tests")}
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=os.environ | environment, check=True)
    assert "by PROJ" in (tmp_path / "a.3dtiles/tileset.json").read_text()
    # Amersfoort, the origin of the system, is at 5.3872 degrees east.
    assert miss(load(tmp_path / "a.3dtiles")["a"], "EPSG:7415", *HERE[:2], 6 + 53.872) < 0.005


def test_without_a_grid_or_a_flag_it_says_what_it_assumed(tmp_path):
    # No grid joins the heights of Kuwait to the Netherlands.
    with pytest.warns(UserWarning, match="taken as ellipsoidal"):
        roofnet.write(block("a", HERE, crs="EPSG:28992+5790"), tmp_path / "a.3dtiles")
    assert miss(load(tmp_path / "a.3dtiles")["a"], "EPSG:28992", *HERE[:2], 6) < 0.005


def test_what_is_not_on_the_globe_is_refused(houses, tmp_path, cli):
    outcome = cli("reconstruct", houses, "-o", tmp_path / "a.3dtiles", "--jobs", 1)
    assert outcome.code == 1 and "no coordinate system; give one with --crs" in outcome.err
    with pytest.raises(InputError, match="nowhere on Earth"):
        roofnet.write(block("a", (9e8, 0, 0), crs="EPSG:32631"), tmp_path / "a.3dtiles")
    with pytest.raises(OutputError, match="at least one building"):
        roofnet.write([], tmp_path / "a.3dtiles")
    assert [path.name for path in tmp_path.iterdir()] == ["houses"]


def test_a_tileset_is_replaced_whole_or_not_at_all(tmp_path, monkeypatch):
    def write(count, **options):
        roofnet.write(grid_town(count), tmp_path / "a.3dtiles", geoid_height=0, **options)

    def contents():
        return {path.name: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    def full_disk(*_):
        raise OSError(28, "No space left on device")

    write(300)
    before = contents()
    with pytest.raises(OutputError, match="--overwrite"):
        write(1)
    with monkeypatch.context() as patch, pytest.raises(OutputError, match="No space"):
        patch.setattr(tileset_writer, "tile_glb", full_disk)
        write(1, overwrite=True)
    assert contents() == before and set(before) == {"tileset.json", "1.glb", "2.glb"}
    write(1, overwrite=True)
    assert set(contents()) == {"tileset.json", "1.glb"} and len(list(tmp_path.iterdir())) == 1
    (tmp_path / "a.3dtiles/notes.txt").write_text("mine")
    with pytest.raises(OutputError, match=r"holds notes\.txt"):
        write(1, overwrite=True)

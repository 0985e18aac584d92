"""Tests of `roofnet.io.citymodels.tileset_writer`, as other people's programs read its output."""

import json
import struct
import tracemalloc

import numpy as np
import pyproj
import pytest

import roofnet
from catalogue import HERE, block
from helpers.tile_clients import load, miss, node
from roofnet import OutputError
from roofnet.io.citymodels import tileset_writer
from roofnet.model.units import METRES_IN, Units

US_FOOT = METRES_IN["us-ft"]


def grid_town(count):
    """Yield blocks on a grid. Every hundredth is a tower."""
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


def test_a_far_view_has_the_landmarks_and_a_near_one_has_all(tmp_path):
    roofnet.write(grid_town(900), folder := tmp_path / "a.3dtiles", geoid_height=0)
    assert len(tiles := list(folder.glob("tiles/*.glb"))) == 5
    assert node("validate.mjs", *tiles) == []
    near, far = load(folder, 600), load(folder, 10_000)
    assert len(near) == 900 and all(len(building["corners"]) == 36 for building in near.values())
    assert len(far) == 250 and {f"b{index}" for index in range(0, 900, 100)} <= set(far)

    def check(tile):
        """Check a tile, and return its box as its lowest and highest corner."""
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
    # The smaller town goes first, and fills Python's lists of free objects.
    smaller = peak(300)
    # A box's triangles alone take 876 bytes.
    assert (peak(900) - smaller) / 600 < 400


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


@pytest.mark.parametrize(
    ("crs", "corner"), [("EPSG:2065", (1_043_000, 743_000, 200)), ("EPSG:5514", (-743_000, -1_043_000, 200))]
)
def test_roofs_look_up_even_in_a_left_handed_system(tmp_path, crs, corner):
    roofnet.write(block("a", corner, crs=crs), tmp_path / "a.3dtiles", geoid_height=45)
    content = (tmp_path / "a.3dtiles/tiles/1.glb").read_bytes()
    (size,) = struct.unpack_from("<I", content, 12)
    document = json.loads(content[20 : 20 + size])
    roof = next(item for item in document["meshes"][0]["primitives"] if item["material"] == 0)
    assert document["accessors"][roof["attributes"]["NORMAL"]]["min"][1] == pytest.approx(1, abs=1e-4)

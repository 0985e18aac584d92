"""Tests of `roofnet.batch.mode`."""

import numpy as np
from shapely import box

import roofnet
from catalogue import bare_scan, town, write_tile
from helpers.sampled_scenes import ROOF, level, sampled, volume
from roofnet import Settings
from roofnet.io.crs import AS_DECLARED
from roofnet.io.points.scenes import is_scene
from roofnet.io.points.sources import find_files


def test_a_small_file_with_several_footprints_is_a_scene(reconstruct_sampled):
    plans = {"a": box(2, 2, 8, 10), "b": box(11, 2, 17, 10)}
    points, _ = sampled(*((plan, level(4), ROOF) for plan in plans.values()), size=(19, 12))
    made = reconstruct_sampled(points, 0, plans, mode="auto")
    assert {name: round(volume(house) / 192, 1) for name, house in made.items()} == {"a": 1, "b": 1}


def test_a_small_tile_given_as_one_building_names_the_flag(tmp_path, cli):
    tile = write_tile(tmp_path / "a.las", *town([(0, 0), (30, 30), (60, 0)], density=4)[:2])
    said = cli("reconstruct", tile, "-o", tmp_path / "a.gml", "--mode", "buildings", "--jobs", 1).err
    assert said.index("--mode scene") < said.index("Wrote")


def test_a_row_of_zeros_does_not_make_a_scene():
    points = bare_scan("gable") + np.array([600_000, 7_000_000, 0])
    assert roofnet.reconstruct(np.vstack([points, [0, 0, 0]])).status == "ok"


def test_a_scene_given_as_one_building_names_the_flag(tmp_path, cli):
    tile = write_tile(tmp_path / "a.laz", *town([(0, 0), (900, 0)])[:2])
    said = cli("reconstruct", tile, "-o", tmp_path / "a.gml", "--mode", "buildings").err
    assert "a tile needs --mode scene" in said


def test_auto_tells_all_the_real_data_apart(data):
    for folder in [*data.glob("tiles/*/"), *data.glob("buildings/*/points")]:
        assert is_scene(find_files([folder]), AS_DECLARED, Settings()) == (folder.name != "points"), folder

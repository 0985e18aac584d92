"""Simulated tiles through the whole command."""

import json

import numpy as np
import pyproj
import pytest
import shapely

from catalogue import HERE, scanned, write_footprints, write_tile
from roofnet.simulation.houses import House
from roofnet.simulation.parts import prism, rectangle


@pytest.mark.parametrize("has_classes", [True, False])
def test_each_house_is_made_once_however_the_files_are_cut(
    village, tmp_path, reconstruct_command, has_classes
):
    points, classes = village[0].round(3), village[1] * has_classes
    found, said = reconstruct_command(write_tile(tmp_path / "whole.laz", points, classes))
    assert sorted(own["roof_shape"] for own in found.values()) == ["flat", "gable", "gable", "hip"]
    assert all(abs(own["ground_height"]) < 0.1 for own in found.values())
    assert "tiles of a scene" in said
    whole = (tmp_path / "city.json").read_bytes()
    (cut := tmp_path / "cut").mkdir()
    for name, rows in (("a", points[:, 0] > HERE[0] + 1), ("b", points[:, 0] <= HERE[0] + 1)):
        write_tile(cut / f"{name}.las", points[rows][::-1], classes[rows][::-1])
    reconstruct_command(cut, "--jobs", 2)
    assert (tmp_path / "city.json").read_bytes() == whole


def test_a_building_longer_than_the_margin_is_whole_and_splits_at_a_jump(tmp_path, reconstruct_command):
    hall = House(
        "flat",
        (
            prism("roof", rectangle(130, 10), -6).moved(z=6),
            prism("roof", rectangle(12, 10), -14).moved(71, 0, 14),
        ),
    )
    points = scanned(hall, density=4, margin=6, look_angle=2) + HERE
    found, _ = reconstruct_command(
        write_tile(tmp_path / "a.laz", points, np.where(points[:, 2] > 0.4, 6, 2)), "--mode", "scene"
    )
    assert sorted(own["volume"] for own in found.values()) == pytest.approx(
        [12 * 10 * 14, 130 * 10 * 6], rel=0.08
    )


def test_footprints_are_reprojected_and_bring_their_ids_and_attributes(
    village, village_tile, tmp_path, reconstruct_command
):
    to_degrees = pyproj.Transformer.from_crs(28992, 4326, always_xy=True).transform
    empty, far = (shapely.affinity.translate(village[2][0], x) for x in (130, 9000))
    plans = shapely.transform([*village[2], empty, far], to_degrees, interleaved=False)
    footprints = write_footprints(
        tmp_path / "f.gpkg", plans, ["1", "1", "a <b>", "é", "empty", "far"], "EPSG:4326"
    )
    found, said = reconstruct_command(village_tile, "--footprints", footprints)
    assert sorted(own["source_id"] for own in found.values()) == ["1", "1", "a <b>", "empty", "é"]
    assert "too few points in the footprint" in found["empty"]["reason"]
    assert (found["e"]["footprint_floors"], found["e"]["outline_source"]) == (3, "footprint")
    assert "1 footprints lie outside" in said
    assert reconstruct_command(village_tile, "--footprints", footprints, "--id", "é")[0] == {"e": found["e"]}
    assert list(
        reconstruct_command(
            village_tile, "--footprints", footprints, "--bbox", 155200, 463000, 155300, 463100
        )[0]
    ) == ["e"]


def test_a_box_picks_from_a_scene_without_footprints(village_tile, reconstruct_command):
    assert [
        own["roof_shape"]
        for own in reconstruct_command(village_tile, "--bbox", 155040, 463005, 155050, 463015)[0].values()
    ] == ["hip"]


def test_footprints_elsewhere_show_both_extents_and_systems(village_tile, tmp_path, cli):
    footprints = write_footprints(
        tmp_path / "f.gpkg", [shapely.box(5e5, 5.5e6, 5e5 + 9, 5.5e6 + 9)], crs="EPSG:25832"
    )
    outcome = cli("reconstruct", village_tile, "-o", tmp_path / "a.gml", "--footprints", footprints)
    assert outcome.code == 1
    assert all(
        words in outcome.err for words in ("UTM zone 32N", "EPSG:28992", "f.gpkg covers", "points cover 1549")
    )


def test_several_levels_of_detail(village_tile, tmp_path, cli):
    lods = [word for lod in ("0", "1.2", "1.3", "2.2") for word in ("--lod", lod)]
    assert cli("reconstruct", village_tile, "-o", tmp_path / "a.json", "--jobs", 1, *lods).code == 0
    for own in json.loads((tmp_path / "a.json").read_text())["CityObjects"].values():
        assert [geometry["lod"] for geometry in own["geometry"]] == ["0", "1.2", "1.3", "2.2"]
    assert cli("validate", tmp_path / "a.json", "--json").json["valid"] == 4


def test_a_survey_too_sparse_gives_flagged_blocks_and_its_density(data, tmp_path, cli):
    outcome = cli("reconstruct", data / "tiles/fr-sparse", "-o", tmp_path / "a.json", "--json", "--jobs", 1)
    # The few that get a roof are barns and halls, which have points enough.
    assert 0.8 < outcome.json["status"]["fallback"] / outcome.json["buildings"] < 0.95
    assert "Warning: 0.29 points a square metre" in outcome.err

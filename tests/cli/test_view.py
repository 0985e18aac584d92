"""Tests of `roofnet.cli.view`."""

import numpy as np
import pytest

import roofnet
from catalogue import CUBE, HERE, block
from roofnet import Building
from roofnet.model.units import Units


@pytest.mark.parametrize("ending", [".gml", ".gml3", ".json", ".jsonl"])
def test_our_models_keep_their_attributes_and_their_size_in_metres(tmp_path, view, ending):
    feet = Units(1200 / 3937, 1200 / 3937)
    house = block("a", (988_000, 212_000, 0), (30, 40, 20), "EPSG:2263", feet, fit_rmse=0.25)
    roofnet.write([house, Building._failed("lost", "no points")], tmp_path / f"a{ending}")
    page = view(tmp_path / f"a{ending}")
    (attributes, _), (failure, shape) = page["buildings"]
    assert attributes == house.attributes and (failure["reason"], shape) == ("no points", None)
    assert page["places"][0][3:] == pytest.approx([25 * feet.across, 20 * feet.up], abs=0.01)


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("3dbag_sample.city.jsonl", 2),
        ("denhaag_01.city.json", 844),
        ("nrw_280_5657_v1.gml", 83),
        ("ogc_example_lod2_v2.gml", 1),
        ("ogc_example_lod2_v3.gml", 1),
    ],
)
def test_published_models_show_every_building_where_it_stands(data, view, name, count):
    page = view(data / "city-models" / name)
    assert len(page["buildings"]) == len(page["places"]) == count and page["notes"] == []
    assert all(attributes.get("status") != "ok" and shape[3] for attributes, shape in page["buildings"])


def test_bad_input_is_named_and_leaves_no_page(tmp_path, cli, monkeypatch):
    monkeypatch.chdir(tmp_path)
    roofnet.write(block("a", HERE), "a.json")
    roofnet.write([block("a", HERE), block("b", HERE)], "heap.json")
    roofnet.write([], "none.gml")
    (tmp_path / "cut.json").write_text('{"type": "CityJSON", "Ci')
    np.savetxt("far.xyz", CUBE)
    np.savetxt("near.xyz", CUBE + HERE)
    for words, message in (
        (["missing.gml"], "missing.gml: No such file"),
        (["cut.json"], "cut.json: "),
        (["none.gml"], "none.gml: holds no building"),
        (["a.json", "--points", "far.xyz"], "far.xyz: no point lies near the model"),
        (["heap.json", "--points", "near.xyz"], "heap.json: its buildings overlap"),
    ):
        outcome = cli("view", *words, "-o", "a.html")
        assert outcome.code == 1 and message in outcome.err
    assert cli("view", "a.json", "-o", "a.json", "--overwrite").code == 2
    assert not (tmp_path / "a.html").exists()

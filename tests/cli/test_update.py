"""Tests of `roofnet.cli.update`, and of the run in `roofnet.batch.updating`."""

import csv
import json
from dataclasses import replace

import numpy as np
import pyogrio
import pyproj
import pytest

import roofnet
from catalogue import HERE, write_tile
from helpers.pages import data_in
from helpers.updates import VERDICTS, later_survey, old_houses, write_later_survey, write_old_model
from roofnet.batch.updating import tasks
from roofnet.reconstruction.solid.verdict import building_errors


@pytest.fixture
def street(tmp_path):
    return write_old_model(tmp_path / "old.gml"), write_later_survey(tmp_path / "later.las")


def verdicts_in(path):
    rows = csv.DictReader(path.read_text("utf-8-sig").splitlines())
    return {row["source_id"]: row["change"] for row in rows if row["change"] != "new"}


def test_a_run_writes_the_model_the_lists_and_the_page(street, tmp_path, cli):
    original = street[0].read_bytes()
    outputs = [word for name in ("a.gml", "a.csv", "a.gpkg", "a.json") for word in ("-o", tmp_path / name)]
    outcome = cli("update", *street, *outputs, "--report", tmp_path / "a.html", "--jobs", 1, "--json")
    assert outcome.json["action"] == {"none": 6, "rebuilt": 3, "removed": 1, "added": 2}
    assert verdicts_in(tmp_path / "a.csv") == VERDICTS and street[0].read_bytes() == original
    assert pyogrio.read_dataframe(tmp_path / "a.gpkg", layer="buildings").area.min() > 50
    assert cli("validate", tmp_path / "a.gml", "--json").json["invalid"] == 0
    assert "a.json is not in the model's format" in outcome.err
    in_gml, in_json = (
        {house.source_id: house.attributes.get("owner") for house in roofnet.read_buildings(tmp_path / name)}
        for name in ("a.gml", "a.json")
    )
    assert in_gml == in_json and len(in_gml) == 11
    page = data_in(tmp_path / "a.html")
    assert sorted(tuple(map(bool, moments)) for moments in page["changes"].values()) == [
        *[(False, True)] * 2,
        (True, False),
        *[(True, True)] * 3,
    ]


def test_the_output_is_the_same_in_workers_and_after_a_stop(tmp_path, cli, monkeypatch):
    # The street then lies across the side of a block, which runs through the house that gains a wing.
    moved = [
        house._with_faces(lambda face: replace(face, rings=(face.rings[0] + (129, 0, 0),)))
        for house in old_houses()
    ]
    roofnet.write(moved, tmp_path / "old.jsonl")
    command = "update", tmp_path / "old.jsonl", write_later_survey(tmp_path / "a.las", (129, 0, 0)), "--json"
    assert cli(*command, "-o", tmp_path / "a.jsonl", "--jobs", 2).json["action"]["added"] == 2
    real = tasks.examine

    def stop_at_the_second(block, store):
        if block.box[0] > HERE[0]:
            raise KeyboardInterrupt
        return real(block, store)

    with monkeypatch.context() as patch:
        patch.setattr(tasks, "examine", stop_at_the_second)
        assert "--resume" in cli(*command, "-o", tmp_path / "b.jsonl", "--jobs", 1).err
    resumed = cli(*command, "-o", tmp_path / "b.jsonl", "--jobs", 1, "--resume")
    assert resumed.json["action"]["rebuilt"] == 3
    assert (tmp_path / "a.jsonl").read_bytes() == (tmp_path / "b.jsonl").read_bytes()


def test_only_what_reaches_into_a_box_is_judged(street, tmp_path, cli):
    box = np.tile(HERE[:2], 2) + np.array([0, 0, 40, 20])
    assert cli("update", *street, "-o", tmp_path / "a.csv", "--bbox", *box, "--jobs", 1).code == 0
    assert verdicts_in(tmp_path / "a.csv") == dict.fromkeys(VERDICTS, "unseen") | {
        "same": "unchanged",
        "raised": "changed",
    }


def in_system(points, code):
    x, y = pyproj.Transformer.from_crs(28992, code, always_xy=True).transform(*points.T[:2])
    return np.column_stack([x, y, points[:, 2]])


@pytest.mark.parametrize(("model_code", "survey_code"), [(28992, 25831), (28992, None), (4258, 28992)])
def test_the_model_and_the_survey_may_be_in_any_system(tmp_path, model_code, survey_code):
    def placed(face):
        return replace(face, rings=(in_system(face.rings[0], model_code),))

    roofnet.write(
        [replace(house._with_faces(placed), crs=f"EPSG:{model_code}") for house in old_houses()],
        tmp_path / "old.json",
    )
    points, classes = later_survey()
    points = in_system(points + HERE, survey_code) if survey_code else points + HERE
    survey = write_tile(tmp_path / "a.las", points, classes, survey_code and f"EPSG:{survey_code}")
    result = roofnet.update(tmp_path / "old.json", survey, tmp_path / "new.json")
    assert {c.source_id: c.change for c in result.changes if c.change != "new"} == VERDICTS
    before, after = (
        {b.source_id: b for b in roofnet.read_buildings(tmp_path / name)} for name in ("old.json", "new.json")
    )
    old, new = before["raised"].footprint, after["raised"].footprint
    assert old.symmetric_difference(new).area < 0.002 * old.area
    assert model_code == 4258 or not building_errors(after["raised"])


def test_another_datum_is_refused_unless_the_shift_is_given(tmp_path, cli):
    command = (
        "update",
        write_old_model(tmp_path / "old.json"),
        write_later_survey(tmp_path / "a.las", (0, 0, 43)),
    )
    refused = cli(*command, "-o", tmp_path / "a.csv", "--jobs", 1)
    assert refused.code == 1 and "old.json: the survey lies 43.0 m over" in refused.err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.las", "old.json"]
    assert cli(*command, "-o", tmp_path / "a.csv", "--jobs", 1, "--shift", 0, 0, 43).code == 0
    assert verdicts_in(tmp_path / "a.csv") == VERDICTS


def test_bad_input_gets_its_cause(street, tmp_path, cli):
    model, survey = street
    (tmp_path / "empty.json").write_text(json.dumps({"type": "CityJSON", "CityObjects": {}, "vertices": []}))
    far = write_later_survey(tmp_path / "far.las", (9000, 0, 0))
    for arguments, cause in [
        ((model, survey, "-o", model, "--overwrite"), "never writes to"),
        ((survey, model, "-o", tmp_path / "a.csv"), "later.las: cannot be updated"),
        ((tmp_path / "empty.json", survey, "-o", tmp_path / "a.csv"), "holds no building"),
        ((model, far, "-o", tmp_path / "a.csv"), "none of its buildings lies on the survey"),
    ]:
        outcome = cli("update", *arguments, "--jobs", 1)
        assert outcome.code == 1 and cause in outcome.err


def test_a_building_that_kills_its_worker_is_kept_and_the_others_are_built(street, tmp_path, monkeypatch):
    def attempt(work):
        entries = work()
        return None if len(entries) == 1 and entries[0]["source_id"] == "raised" else entries

    monkeypatch.setattr(tasks.UpdateTask, "__call__", lambda task: task.rescue(attempt))
    actions = {c.source_id: c.action for c in roofnet.update(*street, tmp_path / "a.gml").changes}
    assert (actions["raised"], actions["winged"], actions["gone"]) == ("none", "rebuilt", "removed")

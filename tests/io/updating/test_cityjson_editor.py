"""Tests of `roofnet.io.updating.cityjson_editor`, `cityjson_objects` and `attributes`."""

import json
from dataclasses import replace

import jsonschema
import numpy as np
import pytest

import roofnet
from helpers.updates import old_houses
from roofnet.io.citymodels.read import read_model
from roofnet.reconstruction.solid.verdict import building_errors


def corners_by_id(path):
    return {
        stored.name: np.concatenate([face.rings[0] for face in stored.building._all_faces]).round(6).tolist()
        for stored in read_model(path)
    }


def test_all_else_stays_and_no_link_dangles(tmp_path, edit, dormered):
    roofnet.write(old_houses(), tmp_path / "old.json")
    old = json.loads((tmp_path / "old.json").read_text())
    old["+census"] = {"year": 2020}
    old["transform"]["scale"] = [0.1] * 3
    old["vertices"] = (np.array(old["vertices"]) // 100).tolist()
    objects = old["CityObjects"]
    objects["street"] = {
        "type": "CityObjectGroup",
        "children": ["gone", "same"],
        "children_roles": ["a", "b"],
    }
    objects["raised"] |= {"children": ["porch"], "address": [{"Locality": "Delft"}]}
    objects["porch"] = {
        "type": "BuildingPart",
        "parents": ["raised"],
        "children": ["flat"],
        "attributes": {"use": 1},
    }
    objects["flat"] = {"type": "BuildingUnit", "parents": ["porch"]}
    (tmp_path / "old.json").write_text(json.dumps(old, indent=1))

    output = edit(tmp_path / "old.json", tmp_path / "new.json", ["gone"], {"raised": dormered}, [dormered])
    new = json.loads(output.read_text())
    after = new["CityObjects"]
    assert new["+census"] == old["+census"] and after["same"] == objects["same"]
    assert after["street"] == {"type": "CityObjectGroup", "children": ["same"], "children_roles": ["b"]}
    assert after["flat"]["parents"] == ["raised"] and after["raised"]["children"] == ["flat", "raised.i0"]
    assert after["raised"]["address"] == [{"Locality": "Delft"}]
    assert (
        after["raised"]["attributes"].items()
        >= {"owner": "of raised", "use": 1, "source_id": "raised"}.items()
    )
    assert corners_by_id(output)["same"] == corners_by_id(tmp_path / "old.json")["same"]
    # The old grid of decimetres could not have held the new faces.
    made = list(roofnet.read_buildings(output))[-1]
    assert not building_errors(made) and made.footprint.equals_exact(dormered.footprint, 1e-6)


@pytest.mark.parametrize("ending", ["json", "jsonl", "gml", "gml3"])
def test_what_roofnet_said_of_the_old_shape_goes_with_it(tmp_path, edit, dormered, ending):
    stale = {
        "status": "poor_fit",
        "reason": "a tree",
        "rise": 2.0,
        "rise_error": 0.1,
        "footprint_use": "barn",
    }
    roofnet.write(replace(dormered, attributes={**dormered.attributes, **stale}), tmp_path / f"old.{ending}")
    (rebuilt,) = roofnet.read_buildings(
        edit(tmp_path / f"old.{ending}", tmp_path / f"new.{ending}", [], {"made": dormered})
    )
    assert rebuilt.attributes.keys() == {*dormered.attributes, "footprint_use"}
    assert rebuilt.status == "ok" and len(rebuilt.installations) == 1


@pytest.mark.parametrize("name", ["denhaag_01.city.json", "3dbag_sample.city.jsonl"])
def test_a_published_model_keeps_all_else(data, tmp_path, edit, dormered, name):
    model = data / "city-models" / name
    before = corners_by_id(model)
    first, second, *others = before
    output = edit(model, tmp_path / name, [second], {first: dormered}, [dormered])
    after = corners_by_id(output)
    assert list(after) == [first, *others, "made"]
    assert all(after[name] == before[name] for name in others)
    assert np.allclose(after[first], after["made"])
    if name.endswith("l"):
        schema = json.loads((data / "schemas/cityjson-2.0.2/cityjsonfeature.min.schema.json").read_text())
        for line in output.read_text().splitlines()[1:]:
            jsonschema.Draft7Validator(schema).validate(json.loads(line))

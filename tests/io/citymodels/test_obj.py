"""Tests of `roofnet.io.citymodels.obj`."""

import json

import pytest

import roofnet
from catalogue import HERE, block
from helpers.foreign_models import box_rings, only_building, rewritten


def obj_text(*pieces):
    """Each piece is a statement, and the rings that follow it."""
    lines = []
    for statement, rings in pieces:
        lines.append(statement)
        for ring in rings:
            lines += [f"v {x} {y} {z}" for x, y, z in ring] + ["f -4/1 -3/1 -2/1 -1/1"]
    return "\n".join(lines)


@pytest.mark.parametrize("keyword", ["o", "g"])
def test_each_object_is_a_building_unless_the_file_is_one_of_a_folder(tmp_path, keyword):
    text = obj_text((f"{keyword} old mill", box_rings()), (f"{keyword} barn", box_rings((20, 0, 0))))
    (tmp_path / "a.obj").write_text(text + "\nf 1 2 999")
    mill, barn = roofnet.read_buildings(tmp_path / "a.obj")
    assert [(item.source_id, len(item.faces)) for item in (mill, barn)] == [("old mill", 6), ("barn", 6)]
    assert "warning" in barn.attributes and len(only_building(tmp_path).faces) == 12


def test_groups_of_surfaces_are_one_building(tmp_path):
    (tmp_path / "a.obj").write_text(obj_text(("g level", box_rings()[:2]), ("g walls", box_rings()[2:])))
    building = only_building(tmp_path / "a.obj")
    assert (building.source_id, len(building.faces)) == ("a", 6)


def test_our_own_keeps_its_names_and_system(tmp_path):
    read = rewritten(block("house", HERE, crs="EPSG:28992"), tmp_path / "a.obj")
    assert (read.source_id, read.crs, read.footprint.area) == ("house", "EPSG:28992", 100)


def test_only_one_closed_shell_is_written_as_a_solid(tmp_path):
    box = box_rings()
    (tmp_path / "a.obj").write_text(
        obj_text(("o a", box), ("o b", box[1:]), ("o c", box + box_rings((9, 0, 0))))
    )
    roofnet.write(roofnet.read_buildings(tmp_path / "a.obj"), tmp_path / "a.json")
    objects = json.loads((tmp_path / "a.json").read_text())["CityObjects"].values()
    assert [item["geometry"][0]["type"] for item in objects] == ["Solid", "MultiSurface", "MultiSurface"]

import json

import numpy as np
import pytest
import shapely
import shapely.affinity
from hypothesis import assume, given
from hypothesis import strategies as st
from lxml import etree

import roofnet
from catalogue import ROOFS, scanned
from roofnet import Settings
from roofnet.reconstruction.solid.extrude import extrude
from roofnet.reconstruction.solid.overhang import overhanging_solid
from roofnet.reconstruction.solid.verdict import building_errors
from roofnet.simulation.houses import House
from roofnet.simulation.parts import Part, prism, rectangle, ridged

LEVEL = Settings(lods=("2.3",))
WALLS = shapely.box(-4, -6, 4, 6)


def gabled(overhang, *parts):
    """With the same walls whatever the overhang, and a slope of 0.75."""
    width, length = 8 + 2 * overhang, 12 + 2 * overhang
    top = ridged(width, length, 0.75 * width / 2, length) + np.array([0, 0, 6 - 0.75 * overhang])
    slab = Part("roof", np.vstack([top, top - np.array([0, 0, 0.1])]))
    return House("gable", (slab, prism("walls", rectangle(8, 12, 5.9 - 0.75 * overhang), -1), *parts))


def all_round(house, **survey):
    """Four strips that look at it from every side."""
    return scanned(house, strips=4, look_angle=25, by_drone=True, **{"density": 20, "margin": 1, **survey})


def kinds(building):
    return {face.kind for face in building.faces}


@pytest.mark.parametrize("name", ROOFS)
@given(st.floats(0.15, 0.9), st.floats(-1, 1), st.floats(-1, 1))
def test_any_roof_overhangs_any_walls_in_a_valid_solid(name, depth, x, y):
    plain = extrude(ROOFS[name][0], 0)
    inner = shapely.affinity.translate(plain.outline.buffer(-depth, join_style="mitre"), x, y)
    walls = max(shapely.get_parts(inner & plain.outline), key=shapely.area, default=None)
    assume(walls and walls.area > 2 and shapely.minimum_clearance(walls) > 0.1)
    solid = overhanging_solid(ROOFS[name][0], plain, walls)
    assert solid.errors() == []
    assert solid.outline.symmetric_difference(walls).area < 0.03 * walls.length
    assert solid.volume < plain.volume
    assert solid.kinds.count("RoofSurface") == len(solid.attributes)


@pytest.mark.parametrize("method", ["auto", "primitive", "template", "arrangement", "topology", "partition"])
@pytest.mark.parametrize("footprint", [WALLS, None])
def test_walls_stand_on_the_footprint_or_the_facades(method, footprint):
    settings = Settings(lods=("2.3",), method=method)
    building = roofnet.reconstruct(all_round(gabled(0.7)), footprint, settings=settings)
    assert (building.lod, building_errors(building)) == ("2.3", [])
    assert "OuterCeilingSurface" in kinds(building)
    assert building.attributes["overhang"] == pytest.approx(0.7, abs=0.15)
    assert building.footprint.hausdorff_distance(WALLS) < (0.002 if footprint else 0.15)


def test_one_solve_gives_each_overhang_with_its_error():
    attributes = roofnet.reconstruct(all_round(gabled(0.5)), settings=LEVEL).attributes
    for side in ("front", "right", "back", "left"):
        error = attributes[f"overhang_{side}_error"]
        assert abs(attributes[f"overhang_{side}"] - 0.5) < 3 * error < 0.3


@pytest.mark.parametrize(
    ("points", "footprint"),
    [
        (all_round(gabled(0)), WALLS),
        (all_round(gabled(0)), None),
        (scanned(gabled(0.7), roof_only=True), None),
    ],
)
def test_without_evidence_there_is_no_overhang(points, footprint):
    building = roofnet.reconstruct(points, footprint, settings=LEVEL)
    assert (building.lod, building.attributes["overhang"]) == ("2.3", 0)
    assert "OuterCeilingSurface" not in kinds(building)


@pytest.mark.parametrize(("thickness", "area"), [(0.1, 15), (3, 0)])
def test_a_canopy_is_added_but_not_the_garage_next_door(thickness, area):
    annex = prism("porch", rectangle(3, 5), -thickness).moved(5.5, 0, 3)
    building = roofnet.reconstruct(all_round(gabled(0, annex)), WALLS, settings=LEVEL)
    ceilings = [face.area for face in building.faces if face.kind == "OuterCeilingSurface"]
    assert sum(ceilings) == pytest.approx(area, abs=2)
    assert building_errors(building) == []


def test_the_other_levels_keep_their_meaning():
    points, both = all_round(gabled(0.7)), Settings(lods=("1.2", "2.2", "2.3"))
    plain, building = (roofnet.reconstruct(points, WALLS, settings=settings) for settings in (None, both))
    assert (plain.lod, "overhang" in plain.attributes) == ("2.2", False)
    for face, other in zip(plain.faces, building.lower_lods["2.2"], strict=True):
        assert np.array_equal(face.rings[0], other.rings[0])
    assert np.abs(np.concatenate([face.rings[0] for face in building.lower_lods["1.2"]])[:, 0]).max() == 4


def test_every_format_holds_it(tmp_path):
    chimney = prism("square_chimney", rectangle(0.9, 0.9), -4).moved(-2, 2, 9.5)
    building = roofnet.reconstruct(all_round(gabled(0.7, chimney)), WALLS, settings=LEVEL)
    ceilings = sum(face.kind == "OuterCeilingSurface" for face in building.faces)
    for name in ("a.gml", "a.gml3", "a.json", "a.jsonl"):
        roofnet.write(building, tmp_path / name, settings=LEVEL)
        (read,) = roofnet.read_buildings(tmp_path / name)
        assert (read.lod, len(read.installations), building_errors(read)) == ("2.3", 1, [])
        assert sum(face.kind == "OuterCeilingSurface" for face in read.faces) == ceilings > 0
        assert read.attributes["overhang"] == building.attributes["overhang"]
    objects = json.loads((tmp_path / "a.json").read_text())["CityObjects"].values()
    assert {geometry["lod"] for item in objects for geometry in item["geometry"]} == {"2.3"}
    assert len(etree.parse(tmp_path / "a.gml").findall(".//{*}OuterCeilingSurface")) == ceilings
    for name, word in {
        "a.obj": b"OuterCeiling",
        "a.glb": b"OuterCeiling",
        "a.csv": b"overhang",
        "a.gpkg": b"overhang",
    }.items():
        roofnet.write(building, tmp_path / name)
        assert word in (tmp_path / name).read_bytes()
    with pytest.raises(roofnet.OutputError, match="one LoD2"):
        roofnet.write(building, tmp_path / "b.gml", settings=Settings(lods=("2.2", "2.3")))

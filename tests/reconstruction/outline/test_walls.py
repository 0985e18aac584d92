"""Tests of `roofnet.reconstruction.outline.walls`."""

import pytest

import roofnet
from catalogue import scanned
from helpers.overhanging import WALLS, WITH_OVERHANGS, all_round, gabled
from roofnet import Settings
from roofnet.reconstruction.solid.verdict import building_errors
from roofnet.simulation.parts import prism, rectangle


def kinds(building):
    return {face.kind for face in building.faces}


@pytest.mark.parametrize("method", ["auto", "primitive", "template", "arrangement", "topology", "partition"])
@pytest.mark.parametrize("footprint", [WALLS, None])
def test_walls_stand_on_the_footprint_or_the_facades(method, footprint):
    settings = Settings(lods=("2.3",), method=method)
    building = roofnet.reconstruct(all_round(gabled(0.7)), footprint, settings=settings)
    assert (building.lod, building_errors(building)) == ("2.3", [])
    assert "OuterCeilingSurface" in kinds(building)
    assert building.attributes["overhang"] == pytest.approx(0.7, abs=0.15)
    assert building.footprint.hausdorff_distance(WALLS) < (0.002 if footprint else 0.15)


@pytest.mark.parametrize(
    ("points", "footprint"),
    [
        (all_round(gabled(0)), WALLS),
        (all_round(gabled(0)), None),
        (scanned(gabled(0.7), roof_only=True), None),
    ],
)
def test_without_evidence_there_is_no_overhang(points, footprint):
    building = roofnet.reconstruct(points, footprint, settings=WITH_OVERHANGS)
    assert (building.lod, building.attributes["overhang"]) == ("2.3", 0)
    assert "OuterCeilingSurface" not in kinds(building)


@pytest.mark.parametrize(("thickness", "area"), [(0.1, 15), (3, 0)])
def test_a_canopy_is_added_but_not_the_garage_next_door(thickness, area):
    annex = prism("porch", rectangle(3, 5), -thickness).moved(5.5, 0, 3)
    building = roofnet.reconstruct(all_round(gabled(0, annex)), WALLS, settings=WITH_OVERHANGS)
    ceilings = [face.area for face in building.faces if face.kind == "OuterCeilingSurface"]
    assert sum(ceilings) == pytest.approx(area, abs=2)
    assert building_errors(building) == []

"""Tests of `roofnet.reconstruction.superstructures.detection`."""

import json

import numpy as np
import pytest
from lxml import etree

import roofnet
from catalogue import house, is_valid, roofs, scanned
from helpers.height_fields import scattered
from helpers.installations import CASES, reconstructed
from roofnet import Settings
from roofnet.geometry.polygons import polygon_distances
from roofnet.reconstruction.solid.verdict import building_errors
from roofnet.simulation.houses import Tree


@pytest.mark.parametrize("case", CASES)
def test_each_is_found_and_sits_on_the_roof(case):
    building = reconstructed(case)
    assert [own.kind for own in building.installations] == CASES[case][2]
    assert (building.attributes["method"], building.attributes["roof_shape"]) == ("primitive", CASES[case][0])
    for own in building.installations:
        assert is_valid(own)
        others = [face for other in building.installations if other is not own for face in other.faces]
        seat = np.concatenate([face.rings[0] for face in own.faces if face.kind == "ClosureSurface"])
        distances = polygon_distances(seat, [face.rings for face in (*building.faces, *others)])
        assert 0.001 < distances.min() <= distances.max() < 0.008  # The gap, and rounding.
    assert building_errors(building) == []


@pytest.mark.parametrize("method", ["auto", "arrangement"])
@pytest.mark.parametrize(("case", "faces"), [("shed dormer", 2), ("box", 1)])
def test_without_them_the_roof_is_plain(case, faces, method):
    building = reconstructed(case, settings=Settings(superstructures=False, method=method))
    assert (building.installations, len(roofs(building))) == ((), faces)


@pytest.mark.parametrize("seed", range(4))
def test_a_tree_and_an_aerial_are_neither(seed):
    points = scanned(
        house("gable", trees=(Tree(np.array([3.0, 1, 9]), np.full(3, 3.0), 0.3),)), seed, density=15
    )
    aerial = [[-1, -3, z] for z in (9.5, 10.5, 11.5)]
    assert roofnet.reconstruct(np.vstack([points, aerial])).installations == ()


def test_they_own_their_polygons_in_citygml_and_cityjson(tmp_path):
    building = reconstructed("chimney on the ridge")
    for name in ("a.gml", "a.json"):
        roofnet.write(building, tmp_path / name)
    (element,) = etree.parse(tmp_path / "a.gml").iter("{*}BuildingInstallation")
    assert element.findtext("{*}function") == "1030"
    assert len(element.findall(".//{*}Polygon")) == len(building.installations[0].faces)
    parent, child = json.loads((tmp_path / "a.json").read_text())["CityObjects"].values()
    assert (child["attributes"]["installation_type"], len(parent["children"])) == ("square_chimney", 1)


def test_two_dormers_side_by_side_are_parted():
    def height(x, y):
        slope = 9 - 0.8 * np.abs(y)
        dormers = 8.6 - 0.8 * np.abs(np.abs(x) - 1.4)
        is_dormer = (np.abs(x) > 0.2) & (np.abs(x) < 2.6) & (y > 0) & (y < 3.4)
        return np.where(is_dormer, np.maximum(slope, dormers), slope)

    made = roofnet.reconstruct(scattered(height, 14, 9, density=15, seed=1), ground_height=0)
    assert len(made.installations) == 2

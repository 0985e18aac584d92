import json
import math

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree

import roofnet
from catalogue import EAVES, ROOFS, box, house, is_valid, roof_of, roofs, scanned
from roofnet import Settings
from roofnet.geometry.clusters import dbscan
from roofnet.geometry.frames import rotate
from roofnet.geometry.polygons import polygon_distances
from roofnet.model.shell import Shell
from roofnet.model.units import METRES, Units
from roofnet.reconstruction.solid.extrude import extrude
from roofnet.reconstruction.solid.verdict import building_errors, stored_errors
from roofnet.reconstruction.superstructures.carving import Site
from roofnet.simulation.houses import House, Tree
from roofnet.simulation.parts import dome, polygon, prism, rectangle, ridged, sloped, vault

# The catalogue's gable has its ridge along y at 8 m, and falls by 0.75 m a metre along x.


def gable_dormer(y):
    return prism("gable_dormer", rotate(ridged(2.4, 3.2, 0.9, 3.2), math.pi / 2), -2).moved(1.6, y, 6.8)


def shed_dormer(y):
    return prism("shed_dormer", sloped(3.2, 2.6, -0.5), -2).moved(1.6, y, 7.6)


def flat_dormer(y, width=2.6, length=3.2):
    return prism("shed_dormer", rectangle(length, width), -3).moved(length / 2, y, 7.4)


def hipped_dormer(y):
    top = ridged(3, 3.6, 1.1, 3.6)
    top[4, 1] += 1.5
    return prism("gable_dormer", rotate(top, math.pi / 2), -2).moved(1.8, y, 6.6)


def chimney(x, y, top=None):
    return prism("square_chimney", rectangle(0.9, 0.9) if top is None else top, -4).moved(x, y, 9.2)


CASES = {
    "gable dormer": ("gable", [gable_dormer(0)], ["gable_dormer"]),
    "shed dormer": ("gable", [shed_dormer(1)], ["shed_dormer"]),
    "flat dormer": ("gable", [flat_dormer(1)], ["flat_dormer"]),
    "hipped dormer": ("gable", [hipped_dormer(1)], ["hipped_dormer"]),
    "dormer that breaks the eaves": ("gable", [flat_dormer(0, length=4)], ["flat_dormer"]),
    "row of dormers": ("gable", [flat_dormer(y, 1.8) for y in (-3.5, 0, 3.5)], ["flat_dormer"] * 3),
    "box": ("flat", [prism("porch", rectangle(2, 3), -2).moved(1, 1, EAVES + 1.2)], ["roof_unit"]),
    "panel": ("flat", [prism("porch", sloped(1.6, 4, 0.7), -1).moved(1, 1, EAVES + 0.3)], ["roof_unit"]),
    "lantern": (
        "flat",
        [prism("porch", ridged(2.4, 3.4, 0.5, 3.4), -2).moved(1, 1, EAVES + 0.6)],
        ["roof_unit"],
    ),
    "squat box": ("flat", [prism("porch", rectangle(1.1, 1.1), -2).moved(1, 1, EAVES + 0.7)], ["roof_unit"]),
    "chimney on a slope": ("gable", [chimney(-2, 2)], ["square_chimney"]),
    "chimney on the ridge": ("gable", [chimney(0, 2)], ["square_chimney"]),
    "round chimney": ("gable", [chimney(-2, 2, polygon(0.7, 16))], ["round_chimney"]),
    "dormer across a hip": ("hip", [shed_dormer(2.4)], ["shed_dormer"]),
    "dormers that touch": ("gable", [gable_dormer(-1.2), gable_dormer(1.2)], ["gable_dormer"] * 2),
}


def reconstructed(case, **options):
    shape, parts, _ = CASES[case]
    return roofnet.reconstruct(scanned(house(shape, *parts), density=30, look_angle=5), **options)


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


@given(st.integers(0, 10**6), st.sampled_from(["gable", "three levels", "crossing slopes"]))
def test_bodies_overlap_neither_the_building_nor_each_other(seed, name):
    random, building = np.random.default_rng(seed), extrude(ROOFS[name][0], 0)
    site, solids = Site(building), []
    for top in (10, 11, 12):
        plan = rotate(rectangle(1.2, 0.8), random.uniform(0, 3))[:, :2] + random.uniform(0.5, 3.5, 2)
        solids.append(site.seat(np.array([(x, y, z) for x, y in plan for z in (site.floor, top)])))
    assert all(solid and solid.has_margin() for solid in solids)
    for units in (METRES, Units(0.3048, 0.3048)):
        faces = [solid.faces(np.array([6e5, 7e6, 0]), units) for solid in (building, *solids)]
        assert stored_errors([Shell([face.rings for face in shell], lod="2.2") for shell in faces]) == []


@pytest.mark.parametrize("side", [-1, 1])
def test_a_body_draws_back_from_a_step_whichever_way_that_faces(side):
    site = Site(
        extrude(roof_of((box(-4, 0, 0, 4), (0, 0, 7 - side)), (box(0, 0, 4, 4), (0, 0, 7 + side))), 0)
    )
    solid = site.seat(np.array([(x, y, z) for x in (-1, 1) for y in (1, 2) for z in (site.floor, 9)]))
    assert solid.volume == pytest.approx(4 - 4 * 0.003, abs=0.001)  # The gap lies along 4 m² of it.


def test_a_large_building_is_cropped_without_changing_the_cut():
    squares = [
        (box(x, y, x + 4, y + 4), (0, 0, 9 + x / 8 + y / 50))
        for x in range(-20, 20, 4)
        for y in range(-20, 20, 4)
    ]
    site = Site(extrude(roof_of(*squares), 0))
    for plan, (_, _, height) in squares[::7]:
        corners = shapely.get_coordinates(plan.buffer(-1.5, join_style="mitre"))
        solid = site.seat(np.array([(x, y, z) for x, y in corners for z in (site.floor, 15)]))
        assert solid.volume == pytest.approx(15 - height - 0.003, abs=0.001)


def test_a_dormer_is_square_to_the_ridge_and_has_its_size():
    building = reconstructed("shed dormer")
    (dormer,) = building.installations
    assert min(abs(roofs(dormer)[0].azimuth - face.azimuth) for face in roofs(building)) < 0.1
    assert dormer.attributes["width"] == pytest.approx(2.6, abs=0.2)


def test_a_row_shares_one_size():
    sizes = [dormer.attributes for dormer in reconstructed("row of dormers").installations]
    assert [size["row"] for size in sizes] == [0, 0, 0]
    assert np.ptp([[size["width"], size["height"]] for size in sizes], axis=0).max() < 0.01


def test_a_dormer_that_breaks_the_eaves_ends_at_the_wall():
    building = reconstructed("dormer that breaks the eaves")
    corners = np.concatenate([face.rings[0] for face in building.installations[0].faces])
    assert building.footprint.boundary.distance(shapely.multipoints(corners[:, :2])) < 0.02


def test_a_wing_is_no_dormer():
    wing = prism("wing", rotate(ridged(7, 4, 2.6, 4), math.pi / 2), -EAVES).moved(2, 0, EAVES)
    building = roofnet.reconstruct(scanned(house("gable", wing), density=20))
    assert building.installations == ()
    assert len(roofs(building)) >= 4


def test_a_large_hipped_bay_is_no_dormer():
    top = ridged(5, 4, 1.6, 4)
    top[4, 1] += 1.7
    bay = prism("wing", rotate(top, math.pi / 2), -EAVES).moved(1.9, 0, 6.6)
    steep = prism("roof", ridged(9, 14, 5, 14), -4).moved(z=4)
    building = roofnet.reconstruct(scanned(House("gable", (steep, bay)), density=20))
    assert building.installations == ()
    assert len(roofs(building)) == 5


def test_an_open_vent_of_glass_is_no_dormer():
    points = scanned(house("gable", flat_dormer(0, width=2, length=1.8)), density=20, look_angle=5)
    assert [dormer.kind for dormer in roofnet.reconstruct(points).installations] == ["flat_dormer"]
    seen_through = np.random.default_rng(0).uniform((-3.5, -5, 2), (3.5, 5, 4), (1000, 3))
    assert roofnet.reconstruct(np.vstack([points, seen_through])).installations == ()


def test_a_lantern_has_two_slopes():
    (lantern,) = reconstructed("lantern").installations
    assert [face.slope for face in roofs(lantern)] == pytest.approx([22.6, 22.6], abs=2)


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


def test_dbscan_agrees_with_scikit_learn():
    from sklearn.cluster import DBSCAN

    points = np.random.default_rng(0).uniform(0, (12, 12, 0.5), (300, 3))
    theirs = DBSCAN(0.7, min_samples=4).fit(points)
    cores = set(theirs.core_sample_indices_)
    assert {frozenset(cores & set(rows)) for rows in dbscan(points, 0.7, 4)} == {
        frozenset(cores & set(np.flatnonzero(theirs.labels_ == label)))
        for label in set(theirs.labels_) - {-1}
    }


@pytest.mark.parametrize(
    ("shape", "top"),
    [("tent", np.vstack([polygon(6, 8), [[0, 0, 4]]])), ("dome", dome(6, 4)), ("hangar", vault(12, 20, 4))],
)
def test_curved_roofs(shape, top):
    truth = House(shape, (prism("roof", top, -EAVES).moved(z=EAVES),)).moved(0, 0, 0.3)
    building = roofnet.reconstruct(scanned(truth, density=15))
    assert building.attributes["roof_shape"] == shape
    assert is_valid(building)
    assert building.footprint.area == pytest.approx(truth.plan().area, rel=0.04)
    assert building.parameters["rise"] == pytest.approx(4, rel=0.05)


def test_scanned_facades_place_the_walls():
    eaves = prism("roof", ridged(9, 13, 3, 13), -0.15).moved(z=6)
    truth = House("gable", (eaves, prism("walls", ridged(8, 12, 2.6, 12), -6.2).moved(z=6.2))).moved(
        0, 0, 0.5
    )
    building = roofnet.reconstruct(
        scanned(truth, density=300, strips=4, look_angle=45, by_drone=True, margin=1, noise=0.02)
    )
    assert (building.parameters["width"], building.parameters["length"]) == pytest.approx((8, 12), abs=0.2)
    assert building.attributes["eave_height"] - building.attributes["ground_height"] == pytest.approx(
        6.33, abs=0.15
    )

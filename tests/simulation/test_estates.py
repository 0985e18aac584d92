"""Tests of `roofnet.simulation.estates`, and of the homes and halls that stand on them."""

import numpy as np
import pytest
import shapely

from roofnet.simulation import estates
from roofnet.simulation.halls import BAY_FORMS, random_hall
from roofnet.simulation.homes import HOME_FORMS, detached_home, terrace
from roofnet.simulation.town import BUILDING, OTHER, Amounts


@pytest.mark.parametrize(
    "kind", [estates.HOMES, estates.TERRACES, estates.BLOCKS, estates.WORKS, estates.VILLAGE]
)
def test_no_building_stands_in_another_or_on_a_street(kind):
    estate = estates.lay_out_estate(kind, 140, np.random.default_rng(1))
    plans = [house.plan() for house in estate.houses]
    built = shapely.union_all(plans)
    assert len(plans) >= 2
    assert built.area == pytest.approx(shapely.area(plans).sum(), rel=0.01)
    assert shapely.box(0, 0, 140, 140).contains(built)
    assert not shapely.intersects(built, estate.streets).any()


def test_a_town_has_the_houses_first_and_their_fences_last():
    random = np.random.default_rng(2)
    estate = estates.lay_out_estate(estates.HOMES, 70, random)
    town = estates.estate_town(estate, random, Amounts(sheds=0, cars=0, fences=0, poles=0, trees=0))
    assert [body.code for body in town.bodies] == [BUILDING] * len(estate.houses) + [OTHER] * len(
        estate.fences
    )


def test_each_home_and_hall_is_in_one_piece():
    random = np.random.default_rng(3)
    buildings = [random_hall(random, form) for form in BAY_FORMS * 3]
    buildings += [detached_home(random, form) for form in [*HOME_FORMS] * 3]
    assert all(building.plan().buffer(1e-6).geom_type == "Polygon" for building in buildings)


def test_the_houses_of_a_terrace_share_their_walls():
    plans = [house.plan() for house in terrace(5, np.random.default_rng(4))]
    assert shapely.distance(plans[:-1], plans[1:]).max() < 1e-6

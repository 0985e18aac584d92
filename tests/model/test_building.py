"""Tests of `roofnet.model.building`."""

from dataclasses import replace

import numpy as np
import pytest
import shapely


def test_a_building_offers_its_outline_parameters_and_plot(sample_buildings):
    building = sample_buildings[0]
    assert shapely.geometry.shape(building).area == pytest.approx(96 + 16, abs=0.01)
    assert set(building.parameters) == {"width", "length", "rise", "orientation"}
    assert {trace.name for trace in building.plot(np.zeros((1, 3))).data} >= {"RoofSurface", "points"}
    assert sample_buildings[1].__geo_interface__["geometry"] is None


@pytest.mark.parametrize("has_errors", [True, False])
def test_parameters_do_not_depend_on_the_order_of_attributes(sample_buildings, has_errors):
    building = sample_buildings[0]
    items = sorted({**building.attributes, "footprint_floors": 3}.items())
    attributes = {name: value for name, value in items if has_errors or not name.endswith("_error")}
    assert replace(building, attributes=attributes).parameters == building.parameters != {}

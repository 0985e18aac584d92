"""Tests of `roofnet.model.building`."""

import numpy as np
import pytest
import shapely


def test_a_building_offers_its_outline_parameters_and_plot(sample_buildings):
    building = sample_buildings[0]
    assert shapely.geometry.shape(building).area == pytest.approx(96 + 16, abs=0.01)
    assert set(building.parameters) == {"width", "length", "rise", "orientation"}
    assert {trace.name for trace in building.plot(np.zeros((1, 3))).data} >= {"RoofSurface", "points"}
    assert sample_buildings[1].__geo_interface__["geometry"] is None

"""Tests of `roofnet.model.units`."""

import json

import pytest
import shapely

from catalogue import town, write_footprints, write_tile
from helpers.files import attributes_in
from helpers.systems import FOOT, US_FOOT
from roofnet.model.units import metres_in


@pytest.mark.parametrize("mode", ["buildings", "scene"])
@pytest.mark.parametrize(
    ("crs", "factors"), [("EPSG:2263", (US_FOOT,) * 3), ("EPSG:26918+6360", (1, 1, US_FOOT))]
)
def test_feet_are_worked_in_metres_and_written_in_feet(tmp_path, cli, mode, crs, factors):
    points, classes, plans = town([(0, 0)])
    tile = write_tile(tmp_path / "a.laz", points / factors, classes, crs)
    footprints = write_footprints(
        tmp_path / "f.gpkg", shapely.transform(plans, lambda own: own / factors[0]), crs=crs
    )
    assert (
        cli("reconstruct", tile, "-o", tmp_path / "a.json", "--mode", mode, "--footprints", footprints).code
        == 0
    )
    (found,) = attributes_in(tmp_path / "a.json").values()
    assert (found["measuredHeight"], found["volume"]) == pytest.approx((8, 624), rel=0.02)
    model = json.loads((tmp_path / "a.json").read_text())
    assert model["metadata"]["geographicalExtent"][5] == pytest.approx(8 / US_FOOT, abs=0.3)
    assert cli("validate", tmp_path / "a.json", "--strict").code == 0


@pytest.mark.parametrize(
    ("spellings", "metres"),
    [
        (("m", "Meters", "METRE", "mètres", "metros"), 1),
        (("ft", "feet", "Foot", "international foot"), FOOT),
        (("US survey foot", "Foot_US", "ftUS", "us-ft", "U.S. Survey Feet"), US_FOOT),
        (("cm", "centimeters"), 0.01),
        (("", "unknown", "degree"), None),
    ],
)
def test_units_in_any_spelling(spellings, metres):
    assert {metres_in(spelling) for spelling in spellings} == {metres}

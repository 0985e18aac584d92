"""Tests of `roofnet.io.citymodels.gfs`."""

import pyogrio.raw
import pytest

import roofnet
from catalogue import HERE, block


@pytest.mark.parametrize("name", ["a.gml", "a.v3.gml"])
def test_gdal_takes_each_column_as_its_own_type(tmp_path, name):
    values = {"parcel": "007", "unit": "1E5", "flag": "true", "function": "12.10", "id": 2**40, "share": 2.0}
    roofnet.write(block("a", HERE, old="x"), tmp_path / name, gml_profile="gdal")
    roofnet.write(
        block("1.50", HERE, crs="EPSG:28992", **values), tmp_path / name, gml_profile="gdal", overwrite=True
    )
    layer, _, _, columns = pyogrio.raw.read(tmp_path / name)
    row = {field: column.tolist()[0] for field, column in zip(layer["fields"], columns, strict=True)}
    expected = {"gml_id": "b1_50", "source_id": "1.50", "status": "ok", "measuredHeight": 6.0, **values}
    assert row == expected and type(row["share"]) is float

"""Tests of `roofnet.support.text`."""

import json

import numpy as np
import pytest
import shapely

from catalogue import HERE, bare_scan, house
from helpers.files import attributes_in
from roofnet.io.datasets.labels import read_labels


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_labels_and_geojson_in_any_encoding(tmp_path, cli, encoding):
    (tmp_path / "labels.csv").write_bytes(
        "Survey of 2020\r\n\r\nRoof Type;ID\r\nGable; é\r\n;\r\n".encode(encoding)
    )
    assert read_labels(tmp_path / "labels.csv") == {"é": "gable"}
    np.savetxt(tmp_path / "Maison é.XYZ", bare_scan("flat") + HERE)
    plan = shapely.affinity.translate(house("flat").plan(), *HERE[:2])
    feature = {"type": "Feature", "properties": {"ID": "é"}, "geometry": plan.__geo_interface__}
    text = json.dumps({"type": "FeatureCollection", "features": [feature]}, ensure_ascii=False)
    (tmp_path / "f.GEOJSON").write_bytes(text.encode(encoding))
    assert (
        cli("reconstruct", tmp_path, "-o", tmp_path / "a.json", "--footprints", tmp_path / "f.GEOJSON").code
        == 0
    )
    assert attributes_in(tmp_path / "a.json")["Maison_e"]["footprint_ID"] == "é"

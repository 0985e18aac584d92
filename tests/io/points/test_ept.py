"""Tests of `roofnet.io.points.ept`."""

import json

import numpy as np
import pytest
import zstandard

from catalogue import HERE, write_tile
from helpers.point_files import counts


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("kind", "ending"), [("laszip", "laz"), ("binary", "bin"), ("zstandard", "zst")])
def test_entwine_point_tiles(two_houses, expected_counts, tmp_path, kind, ending):
    schema = [
        {"name": axis, "type": "signed", "size": 4, "scale": 0.001, "offset": offset}
        for axis, offset in zip("XYZ", HERE.tolist(), strict=True)
    ] + [{"name": "Classification", "type": "unsigned", "size": 1}]
    documents = {
        "ept.json": {"dataType": kind, "schema": schema, "srs": {"authority": "EPSG", "horizontal": "28992"}},
        "ept-hierarchy/0-0-0-0.json": {"0-0-0-0": 9, "1-0-0-0": -1, "1-1-0-0": 0},
        "ept-hierarchy/1-0-0-0.json": {"1-0-0-0": 9},
    }
    for name, document in documents.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(json.dumps(document))
    (tmp_path / "ept-data").mkdir()
    for level in (0, 1):
        points, classes, node = (
            two_houses[0][level::2],
            two_houses[1][level::2],
            tmp_path / f"ept-data/{level}-0-0-0.{ending}",
        )
        rows = np.rec.fromarrays([*np.rint((points - HERE) * 1000).T, classes], "<i4,<i4,<i4,u1").tobytes()
        node.write_bytes(zstandard.compress(rows) if ending == "zst" else rows)
        if ending == "laz":
            write_tile(node, points, classes, crs=None)
    assert counts(tmp_path / "ept.json") == counts(tmp_path) == expected_counts

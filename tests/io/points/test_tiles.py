"""Tests of `roofnet.io.points.tiles`."""

import json
import struct

import numpy as np
import pytest

from catalogue import write_footprints, write_tile
from helpers.point_files import counts, cut, write_copc
from roofnet import InputError


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_virtual_point_cloud(two_houses, expected_counts, tmp_path):
    def write(*addresses):
        items = [{"type": "Feature", "assets": {"data": {"href": address}}} for address in addresses]
        (tmp_path / "a.vpc").write_text(json.dumps({"type": "FeatureCollection", "features": items}))
        return tmp_path / "a.vpc"

    east = cut(two_houses, tmp_path)[1]
    listing = write("./west.laz", east.as_uri(), "gone.laz")
    assert counts(listing, mode="scene") == [("gone.laz", None, None), *expected_counts]
    with pytest.raises(InputError, match=r"a\.vpc: .*only local files"):
        counts(write("https://example.invalid/a.laz"))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("write", [write_tile, write_copc])
@pytest.mark.parametrize(
    "extent", [(0, 0, 0, 0), (np.nan,) * 4, (1e30, -1e30) * 2, (155_050, 155_000, 463_060, 463_000)]
)
def test_a_wrong_extent_loses_no_building(two_houses, tmp_path, cli, write, extent):
    order = slice(None) if write is write_tile else slice(None, None, -1)
    write(path := tmp_path / "a.laz", two_houses[0][order], two_houses[1][order])
    struct.pack_into("<4d", content := bytearray(path.read_bytes()), 179, *extent)
    path.write_bytes(content)
    footprints = write_footprints(tmp_path / "f.gpkg", two_houses[2])
    outcome = cli(
        "reconstruct", path, "--footprints", footprints, "-o", tmp_path / "a.csv", "--json", "--jobs", 1
    )
    assert (outcome.json["mode"], outcome.json["reconstructed"]) == ("scene", 2)
    assert "a.laz: its header gives a wrong extent" in outcome.err

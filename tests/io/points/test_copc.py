"""Tests of `roofnet.io.points.copc`."""

from dataclasses import replace

import laspy
import numpy as np
import pytest

from catalogue import town
from helpers.point_files import counts, write_copc
from roofnet.io.crs import AS_DECLARED, Georeference
from roofnet.io.points.tiles import open_tile
from roofnet.scene.records import joined


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_copc_gives_what_plain_laz_gives(data, tmp_path, reconstruct_command):
    path = data / "las-formats/montpellier.copc.laz"
    source = laspy.read(path)
    # The same scales and offsets give the same coordinates to the last bit. Only the order differs.
    header = laspy.LasHeader(point_format=6, version="1.4")
    header.scales, header.offsets = source.header.scales, source.header.offsets
    header.add_crs(source.header.parse_crs())
    shuffled, order = laspy.LasData(header), np.random.default_rng(0).permutation(len(source))
    for field in ("X", "Y", "Z", "classification"):
        shuffled[field] = np.array(source[field])[order]
    shuffled.write(plain := tmp_path / "plain.laz")
    assert open_tile(path, AS_DECLARED).is_copc
    indexed, whole = reconstruct_command(path)[0], reconstruct_command(plain)[0]
    assert {name: own["point_count"] for name, own in indexed.items()} == {
        name: own["point_count"] for name, own in whole.items()
    }


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("damage", ["none", "cut in the points", "cut in the index", "overwritten"])
def test_a_damaged_copc_tile_fails_alone_and_once(two_houses, tmp_path, capfd, damage):
    write_copc(tmp_path / "a.copc.laz", *two_houses[:2])
    expected = counts(tmp_path, mode="scene")
    points, classes, _ = town([(180, 30), (220, 30)], density=5)
    start, content = write_copc(path := tmp_path / "b.copc.laz", points, classes), path.read_bytes()
    assert open_tile(path, AS_DECLARED).is_copc
    path.write_bytes(
        {
            "none": content,
            "cut in the points": content[: start + 999],
            "cut in the index": content[:-9],
            "overwritten": content[: start + 999] + bytes(range(99)) + content[start + 1098 :],
        }[damage]
    )
    found = counts(tmp_path)
    assert not capfd.readouterr().err
    assert len(expected) == 2 and set(expected) < set(found)
    others = [name for name, *_ in found if name not in (expected[0][0], expected[1][0])]
    assert len(others) == 2 if damage == "none" else others == ["b.copc.laz"]


def test_reprojected_points_are_read_through_the_index_by_position_and_by_box(two_houses, tmp_path):
    write_copc(tmp_path / "a.laz", *two_houses[:2])
    tile = open_tile(tmp_path / "a.laz", Georeference(to_crs="EPSG:25831"))
    whole = joined(tile.records())
    for start, stop in ((0, 50), (50, 300), (300, tile.count)):
        assert np.array_equal(joined(tile.records(start, stop, tile.box)), whole[start:stop])
        # So it is read in a zip.
        assert np.array_equal(joined(replace(tile, has_index=False).records(start, stop)), whole[start:stop])
    # Only the root, with its 99 points, reaches this far.
    beside = tuple(np.add(tile.box, 200))
    assert len(joined(tile.records(near=beside))) == 99

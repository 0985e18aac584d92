"""Tests of `roofnet.io.points.las`."""

import struct

import laspy
import numpy as np
import pytest

import roofnet
from catalogue import HERE, bare_scan, write_tile
from helpers.point_files import POINTS, write_las
from roofnet import InputError, read_points
from roofnet.io.points.read import read_scan
from roofnet.io.points.sources import find_files


@pytest.mark.parametrize("more", [1, 700])
def test_a_laz_file_with_fewer_points_than_its_header_says(tmp_path, more):
    points = bare_scan("flat") + HERE
    content = bytearray(write_tile(path := tmp_path / "a.laz", points).read_bytes())
    struct.pack_into("<Q", content, 247, len(points) + more)
    path.write_bytes(content)
    with pytest.raises(InputError, match=rf"a\.laz: .*{len(points)} points.* {len(points) + more}"):
        roofnet.read_points(path)


@pytest.mark.parametrize("ending", [".las", ".LAZ"])
def test_las_brings_its_coordinate_system(tmp_path, ending):
    scan = read_scan(write_las(tmp_path / f"a{ending}", crs="EPSG:26918+5703"))
    assert (scan.source_id, scan.crs) == ("a", "EPSG:26918+5703")
    assert scan.points == pytest.approx(POINTS, abs=1e-6)


def test_a_las_file_cut_short_gives_both_counts(tmp_path):
    path = write_las(tmp_path / "a.las")
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(InputError, match="holds 1 points, but its header says 2"):
        read_points(path)


def test_every_real_las_file_is_read_whole_or_refused_by_name(data):
    refused = set()
    for path in find_files([data / "las-formats"]):
        try:
            points, whole = read_points(path), laspy.read(path, laz_backend=laspy.LazBackend.Lazrs)
            assert len(points) == np.count_nonzero(
                ~np.isin(whole.classification, (7, 12, 18)) & (np.array(whole.withheld) == 0)
            )
        except InputError as error:
            assert path.name in str(error)
            refused.add(path.name)
    assert refused - {"simple-laszip-compressor-version-1.2r0.laz"} == {
        "epsg_4326.las",
        "no-points.las",
        "warsaw_small.las",
    }


@pytest.mark.parametrize(("point_format", "kept"), [(1, [0]), (6, [0, 4])])
def test_withheld_noise_and_culled_points_are_dropped(tmp_path, point_format, kept):
    tile = laspy.create(point_format=point_format)
    tile.x = tile.y = tile.z = np.arange(5.0)
    tile.classification, tile.withheld = [6, 6, 7, 18, 12], [0, 1, 0, 0, 0]
    if point_format == 6:
        tile.overlap = [1, 0, 0, 0, 0]
    tile.write(tmp_path / "a.las")
    assert roofnet.read_points(tmp_path / "a.las")[:, 0].tolist() == kept


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("ending", ["las", "laz"])
@pytest.mark.parametrize(
    "fault", [(b"\3\0second", b"\12\0second"), (b"\3\0second", b"\77\0second"), (b"second", b"first\0")]
)
def test_extra_bytes_that_are_described_wrongly(tmp_path, ending, fault):
    tile = laspy.create(point_format=1)
    tile.add_extra_dims([laspy.ExtraBytesParams(name, "u2") for name in ("first", "second")])
    tile.xyz = points = bare_scan("flat").round(2)
    tile.write(path := tmp_path / f"a.{ending}")
    content = path.read_bytes().replace(b"\3\6second", b"\3\0second")
    assert fault[0] in content
    path.write_bytes(content.replace(*fault))
    assert roofnet.read_points(path) == pytest.approx(points)

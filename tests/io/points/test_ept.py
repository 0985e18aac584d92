"""Tests of `roofnet.io.points.ept`."""

import gzip
import json

import numpy as np
import pyproj
import pytest
import zstandard

from catalogue import HERE, write_tile
from helpers.point_files import counts, write_ept
from roofnet import InputError
from roofnet.io.crs import Georeference
from roofnet.io.points.listed import Region
from roofnet.io.points.read import read_scan
from roofnet.io.points.sources import find_files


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


def test_the_nodes_share_their_classes(two_houses, expected_counts, tmp_path, caplog):
    points, classes, _ = two_houses
    nodes = {"0-0-0-0": classes == 6, "1-0-0-0": classes != 6}
    description = write_ept(tmp_path, {key: (points[rows], classes[rows]) for key, rows in nodes.items()})
    with caplog.at_level("INFO", "roofnet"):
        assert counts(description) == expected_counts
    assert "classified by the tiles" in caplog.text
    assert "no building class" not in caplog.text


def test_a_hierarchy_in_gzip(tmp_path):
    description = write_ept(tmp_path, {}, hierarchyType="gzip")
    page = tmp_path / "ept-hierarchy/0-0-0-0.json.gz"
    page.write_bytes(gzip.compress(b'{"0-0-0-0": 5}'))
    assert find_files([description]) == [tmp_path / "ept-data/0-0-0-0.laz"]
    page.unlink()
    with pytest.raises(InputError, match=r"0-0-0-0\.json\.gz: No such file"):
        find_files([description])


@pytest.mark.parametrize("to_crs", [None, "EPSG:25831"])
def test_a_box_opens_no_node_and_no_page_far_from_it(tmp_path, to_crs):
    description = write_ept(tmp_path, {})
    # The octree is 4 km wide, and the page that the last key points to does not exist.
    keys = {"0-0-0-0": 1, "1-0-0-0": 1, "2-0-0-1": 1, "2-1-0-0": 1, "2-0-1-0": 1, "1-1-1-0": -1}
    (tmp_path / "ept-hierarchy/0-0-0-0.json").write_text(json.dumps(keys))
    x, y = pyproj.Transformer.from_crs(28992, to_crs or 28992).transform(HERE[0] + 800, HERE[1] + 100)
    region = Region((x, y, x + 60, y + 60), 350, Georeference(to_crs=to_crs))
    for named in (description, tmp_path):
        found = [path.stem for path in find_files([named], region=region)]
        assert found == ["0-0-0-0", "1-0-0-0", "2-0-0-1", "2-1-0-0"]
    with pytest.raises(InputError, match="--bbox misses the points"):
        find_files([description], region=Region((0, 0, 60, 60), 350, region.wanted))


def test_records_of_floats_in_degrees_with_flags_and_a_type_of_their_own(tmp_path):
    schema = [{"name": axis, "type": "float", "size": 8} for axis in "XYZ"]
    schema += [
        {"name": "Note", "type": "string", "size": 3},
        {"name": "ClassFlags", "type": "unsigned", "size": 1},
    ]
    srs = {"authority": "EPSG", "horizontal": "4326", "wkt": pyproj.CRS("EPSG:4326+5773").to_wkt()}
    write_ept(tmp_path, {}, dataType="binary", schema=schema, srs=srs)
    rows = [(5.0, 52.0, 1.5, b"a", 0), (5.00012, 52.00007, 2.5, b"b", 8), (5.1, 52.1, 9, b"c", 4)]
    node = tmp_path / "ept-data/0-0-0-0.bin"
    node.write_bytes(np.array(rows, "<f8,<f8,<f8,S3,u1").tobytes())
    scan = read_scan(node, Georeference(to_crs="EPSG:32631"))
    to_map = pyproj.Transformer.from_crs(4326, 32631, always_xy=True).transform
    assert scan.points == pytest.approx(np.array([(*to_map(*row[:2]), row[2]) for row in rows[:2]]), abs=1e-3)
    assert scan.crs == "EPSG:32631+5773"
    node.write_bytes(node.read_bytes()[:-1])
    with pytest.raises(InputError, match="cut short"):
        read_scan(node)

"""Tiles in containers, with an index, and with headers that are wrong."""

import io
import json
import struct
import zipfile

import laspy
import lazrs
import numpy as np
import pytest
import zstandard

import roofnet
from catalogue import HERE, bare_scan, town, write_footprints, write_tile
from roofnet import InputError
from roofnet.io.crs import AS_DECLARED
from roofnet.io.points.sources import find_files
from roofnet.io.points.tiles import open_tile

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def scene():
    points, classes, plans = town([(30, 30), (70, 30)], density=5)
    return points.round(3), classes, plans


@pytest.fixture(scope="module")
def expected(scene, tmp_path_factory):
    found = counts(write_tile(tmp_path_factory.mktemp("plain") / "a.laz", *scene[:2]), mode="scene")
    assert len(found) == 2
    return found


def counts(inputs, **options):
    buildings = roofnet.reconstruct_files(inputs, **options)
    return [
        (building.source_id, building.attributes.get("point_count"), building.crs) for building in buildings
    ]


def cut(scene, folder):
    """Two files, parted through a house."""
    is_west = scene[0][:, 0] < HERE[0] + 70
    return [
        write_tile(folder / name, scene[0][rows], scene[1][rows])
        for name, rows in (("west.laz", is_west), ("east.las", ~is_west))
    ]


def test_tiles_in_a_zip(scene, expected, tmp_path):
    files = cut(scene, tmp_path)
    with zipfile.ZipFile(tmp_path / "tiles.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name in ("readme.txt", "__MACOSX/._west.laz"):
            archive.writestr(name, "no points")
        for file in files:
            archive.write(file, f"survey/{file.name}")
    assert counts(tmp_path / "tiles.zip", mode="scene") == expected
    files[0].unlink()  # The other lies unpacked beside the zip, and must not count twice.
    assert counts(tmp_path, mode="scene") == expected
    (tmp_path / "short.zip").write_bytes((tmp_path / "tiles.zip").read_bytes()[:999])
    assert counts(tmp_path, mode="scene") == [("short.zip", None, None), *expected]


@pytest.mark.parametrize(
    ("other", "content", "count"),
    [
        ("t.las", "same", 1),
        ("survey/t.las", "same", 1),
        ("north/survey/t.las", "same", 1),
        ("south/t.las", "same", 2),
        ("t.las", "another", 2),
    ],
)
def test_only_its_unpacked_copy_stands_for_a_tile_in_a_zip(tmp_path, other, content, count):
    with zipfile.ZipFile(tmp_path / "north.zip", "w") as archive:
        archive.writestr("survey/t.las", "same")
    (tmp_path / other).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / other).write_text(content)
    assert len(find_files([tmp_path])) == count


def test_a_virtual_point_cloud(scene, expected, tmp_path):
    def write(*addresses):
        items = [{"type": "Feature", "assets": {"data": {"href": address}}} for address in addresses]
        (tmp_path / "a.vpc").write_text(json.dumps({"type": "FeatureCollection", "features": items}))
        return tmp_path / "a.vpc"

    east = cut(scene, tmp_path)[1]
    listing = write("./west.laz", east.as_uri(), "gone.laz")
    assert counts(listing, mode="scene") == [("gone.laz", None, None), *expected]
    with pytest.raises(InputError, match=r"a\.vpc: .*only local files"):
        counts(write("https://example.invalid/a.laz"))


@pytest.mark.parametrize(("kind", "ending"), [("laszip", "laz"), ("binary", "bin"), ("zstandard", "zst")])
def test_entwine_point_tiles(scene, expected, tmp_path, kind, ending):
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
            scene[0][level::2],
            scene[1][level::2],
            tmp_path / f"ept-data/{level}-0-0-0.{ending}",
        )
        rows = np.rec.fromarrays([*np.rint((points - HERE) * 1000).T, classes], "<i4,<i4,<i4,u1").tobytes()
        node.write_bytes(zstandard.compress(rows) if ending == "zst" else rows)
        if ending == "laz":
            write_tile(node, points, classes, crs=None)
    assert counts(tmp_path / "ept.json") == counts(tmp_path) == expected


def write_copc(path, points, classes):
    """With a root node and one of the fourth level. Returns where the points of the second begin."""
    tile = laspy.read(write_tile(path, points, classes))
    tile.header.vlrs.insert(0, laspy.VLR("copc", 1, "", bytes(160)))
    tile.write(stream := io.BytesIO(), do_compress=True)
    head = bytearray(
        stream.getvalue()[: laspy.LasHeader.read_from(io.BytesIO(stream.getvalue())).offset_to_point_data]
    )
    packing = lazrs.LazVlr.new_for_compression(6, 0, True)
    head[-len(packing.record_data()) :] = packing.record_data()
    stream = io.BytesIO()
    stream.write(head)
    compressor, nodes = (
        lazrs.LasZipCompressor(stream, packing),
        [tile.points.array[:99], tile.points.array[99:]],
    )
    compressor.compress_chunks([node.tobytes() for node in nodes])
    compressor.done()
    stream.seek(len(head))
    sizes = [size for _, size in lazrs.read_chunk_table(stream, packing)]
    content, starts = bytearray(stream.getvalue()), [len(head) + 8, len(head) + 8 + sizes[0]]
    index = b"".join(
        struct.pack("<4iQii", level, 0, 0, 0, start, size, len(node))
        for level, start, size, node in zip((0, 3), starts, sizes, nodes, strict=False)
    )
    half = 4 * np.ptp(points, axis=0).max()
    struct.pack_into(
        "<5d2Q", content, 375 + 54, *(points.min(axis=0) + half), half, 1, len(content) + 60, len(index)
    )
    struct.pack_into("<QI", content, 235, len(content), 1)
    path.write_bytes(content + struct.pack("<H16sHQ32s", 0, b"copc", 1000, len(index), b"") + index)
    return starts[1]


@pytest.mark.parametrize("damage", ["none", "cut in the points", "cut in the index", "overwritten"])
def test_a_damaged_copc_tile_fails_alone_and_once(scene, tmp_path, capfd, damage):
    write_copc(tmp_path / "a.copc.laz", *scene[:2])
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


@pytest.mark.parametrize("write", [write_tile, write_copc])
@pytest.mark.parametrize(
    "extent", [(0, 0, 0, 0), (np.nan,) * 4, (1e30, -1e30) * 2, (155_050, 155_000, 463_060, 463_000)]
)
def test_a_wrong_extent_loses_no_building(scene, tmp_path, cli, write, extent):
    order = slice(None) if write is write_tile else slice(None, None, -1)
    write(path := tmp_path / "a.laz", scene[0][order], scene[1][order])
    struct.pack_into("<4d", content := bytearray(path.read_bytes()), 179, *extent)
    path.write_bytes(content)
    footprints = write_footprints(tmp_path / "f.gpkg", scene[2])
    outcome = cli(
        "reconstruct", path, "--footprints", footprints, "-o", tmp_path / "a.csv", "--json", "--jobs", 1
    )
    assert (outcome.json["mode"], outcome.json["reconstructed"]) == ("scene", 2)
    assert "a.laz: its header gives a wrong extent" in outcome.err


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


def test_classify_takes_las_1_0(tmp_path, cli):
    tile = laspy.create(point_format=1, file_version="1.1")
    tile.xyz = bare_scan("gable", margin=9)
    tile.write(path := tmp_path / "a.las")
    path.write_bytes(path.read_bytes()[:25] + b"\0" + path.read_bytes()[26:])
    assert cli("classify", path, "-o", tmp_path / "b.las").code == 0
    assert (laspy.read(tmp_path / "b.las").X == tile.X).all()

"""Small point files in each format."""

import io
import json
import struct

import laspy
import lazrs
import numpy as np
import pyproj

import roofnet
from catalogue import HERE, write_tile

POINTS = np.array([[600001.5, 4500002.25, 3.0], [600004.0, 4500005.5, -6.75]])
A, B = "600001.5 4500002.25 3", "600004 4500005.5 -6.75"


def write_las(path, points=POINTS, crs=None):
    header = laspy.LasHeader(point_format=6, version="1.4")
    header.offsets, header.scales = points[0].round(), [0.001] * 3
    if crs:
        header.add_crs(pyproj.CRS(crs))
    cloud = laspy.LasData(header)
    cloud.x, cloud.y, cloud.z = points.T
    cloud.write(path)
    return path


def table(header, row, separator):
    """Return twenty points, and their text in rows that `row` lays out from number and coordinates."""
    points = POINTS[0] + np.random.default_rng(0).integers(0, 99, (20, 3)) / 4
    lines = [separator.join(row.split("|")).format(number, *point) for number, point in enumerate(points, 1)]
    return points, "\n".join([*filter(None, [header.replace("|", separator)]), *lines])


def counts(inputs, **options):
    buildings = roofnet.reconstruct_files(inputs, **options)
    return [
        (building.source_id, building.attributes.get("point_count"), building.crs) for building in buildings
    ]


def cut(scene, folder):
    """Write a scene as two files that are parted through a house."""
    is_west = scene[0][:, 0] < HERE[0] + 70
    return [
        write_tile(folder / name, scene[0][rows], scene[1][rows])
        for name, rows in (("west.laz", is_west), ("east.las", ~is_west))
    ]


def write_copc(path, points, classes):
    """Write a root node and one of the fourth level, and return where the points of the second begin."""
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


def write_ept(folder, nodes, **described):
    """Write an EPT of 4 km from `HERE`, with each node's points and classes. Return its description."""
    for name in ("ept-data", "ept-hierarchy"):
        (folder / name).mkdir(parents=True)
    for key, (points, classes) in nodes.items():
        write_tile(folder / f"ept-data/{key}.laz", points, classes, crs=None)
    hierarchy = {key: len(points) for key, (points, _) in nodes.items()}
    (folder / "ept-hierarchy/0-0-0-0.json").write_text(json.dumps(hierarchy))
    usual = {
        "dataType": "laszip",
        "bounds": [*HERE, *(HERE + 4000)],
        "srs": {"authority": "EPSG", "horizontal": "28992"},
    }
    (folder / "ept.json").write_text(json.dumps(usual | described))
    return folder / "ept.json"

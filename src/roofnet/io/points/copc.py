"""Reading a COPC file through its index.

laspy's reader trusts the index and the header's extent, and takes a file that is cut short for an empty one.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.io.points import las

ALL_LEVELS = 64
"""More levels than any octree has."""

# An entry of the index. A count of -1 makes it point to a further page of the index, and not to points.
_NODE = np.dtype([("level", "<i4"), ("key", "<i4", 3), ("offset", "<u8"), ("size", "<i4"), ("count", "<i4")])


def query(
    path: Path, corners: Floats | None, levels: int = ALL_LEVELS, span: range | None = None
) -> Iterator[Any]:
    """Yield laspy's points for each node in the first `levels` levels that reaches into a box.

    `corners` are the box's south-west and north-east corners in the file's own coordinates, or None for the
    whole file. With a `span`, only the points at those positions in the file count.
    Raise ValueError on damage.
    """
    with las.open_las(path) as reader, path.open("rb") as file:
        header = reader.header
        octree = header.vlrs.get("CopcInfoVlr")[0]
        nodes = _read_index(file, octree, path.stat().st_size)
        listed = int(nodes["count"].sum(dtype=np.int64))
        if listed != header.point_count:
            raise ValueError(
                f"is damaged: its index lists {listed} points, but its header {header.point_count}"
            )
        sides = 2 * octree.halfsize / 2.0 ** nodes["level"][:, None]
        lows = octree.center - octree.halfsize + nodes["key"] * sides
        is_wanted = nodes["level"] < levels
        if corners is not None:
            is_wanted &= ((lows[:, :2] <= corners[1]) & (lows[:, :2] + sides >= corners[0])).all(axis=1)
        fields = reader.decompression_selection.to_lazrs()
        starts = _first_positions(nodes)
        if span is None:
            span = range(listed)
        is_wanted &= (starts < span.stop) & (starts + nodes["count"] > span.start)
        for row in np.flatnonzero(is_wanted):
            node = nodes[row]
            side = sides[row]
            chunk = _unpack_node(file, node, header, fields)
            # LAZ has no checksum, but damaged points soon stray from their node.
            from_centre = np.abs(las.coordinates(chunk) - lows[row] - side / 2)
            if not (from_centre <= side + header.scales).all():
                raise ValueError(f"is damaged: the points at byte {node['offset']} lie outside their node")
            start = int(starts[row])
            yield chunk[max(span.start - start, 0) : span.stop - start]


def _first_positions(nodes: Any) -> Ints:
    """Return the position of each node's first point among all the file's points."""
    order = np.argsort(nodes["offset"])
    counts = nodes["count"][order].astype(np.int64)
    starts: Ints = np.empty_like(counts)
    starts[order] = np.cumsum(counts) - counts
    return starts


def _unpack_node(file: IO[bytes], node: Any, header: Any, fields: Any) -> Any:
    """Return laspy's points for one entry of the index, with only lazrs's selection of `fields` filled in."""
    import laspy
    import lazrs

    packing = header.vlrs.get("LasZipVlr")[0].record_data
    count = int(node["count"])
    size = int(node["size"])
    rows = np.zeros(count, header.point_format.dtype())
    file.seek(node["offset"])
    packed = file.read(size)
    try:
        lazrs.decompress_points_with_chunk_table(
            packed, packing, rows.view(np.uint8), [(count, size)], fields
        )
    except RuntimeError as error:
        raise ValueError(f"is damaged: the points at byte {node['offset']} cannot be unpacked") from error
    return laspy.ScaleAwarePointRecord(rows, header.point_format, header.scales, header.offsets)


def _read_index(file: IO[bytes], octree: Any, file_size: int) -> Any:
    """Return the entries that hold points, from every page of the index. `octree` is the COPC info record."""
    page_sizes = {octree.hierarchy_root_offset: octree.hierarchy_root_size}
    page_offsets = list(page_sizes)
    found = []
    # The list grows as pages name further pages.
    for offset in page_offsets:
        page_size = page_sizes[offset]
        if not 0 <= page_size <= file_size - offset:
            raise ValueError("is cut short: its index is missing")
        file.seek(offset)
        entries = np.frombuffer(file.read(page_size), _NODE, page_size // _NODE.itemsize)
        found.append(entries[entries["count"] > 0])
        further_pages = entries[entries["count"] < 0]
        for start, length in further_pages[["offset", "size"]].tolist():
            if start not in page_sizes:
                page_sizes[start] = length
                page_offsets.append(start)
    nodes = np.concatenate(found)
    ends = nodes["offset"] + nodes["size"].astype(float)
    if not ((nodes["size"] > 0) & (ends <= file_size)).all():
        raise ValueError("is cut short: its index lists points beyond its end")
    return nodes

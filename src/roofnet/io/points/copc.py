"""Reading a COPC file through its index.

laspy's reader trusts the index and the header's extent, and takes a file that is cut short for an empty one.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.io.points import las

_NODE = np.dtype([("level", "<i4"), ("key", "<i4", 3), ("offset", "<u8"), ("size", "<i4"), ("count", "<i4")])


def query(path: Path, corners: Floats | None, levels: int = 64) -> Iterator[Any]:
    """laspy's records of the nodes that reach between two corners in plan. Raises ValueError on damage."""
    import laspy
    import lazrs

    with las.open_las(path) as reader, path.open("rb") as file:
        header = reader.header
        info, packing = header.vlrs.get("CopcInfoVlr")[0], header.vlrs.get("LasZipVlr")[0].record_data
        nodes = _nodes(file, info, path.stat().st_size)
        if (listed := int(nodes["count"].sum(dtype=np.int64))) != header.point_count:
            raise ValueError(
                f"is damaged: its index lists {listed} points, but its header {header.point_count}"
            )
        sides = 2 * info.halfsize / 2.0 ** nodes["level"][:, None]
        lows = info.center - info.halfsize + nodes["key"] * sides
        is_wanted = nodes["level"] < levels
        if corners is not None:
            is_wanted &= ((lows[:, :2] <= corners[1]) & (lows[:, :2] + sides >= corners[0])).all(axis=1)
        fields = reader.decompression_selection.to_lazrs()
        for node, low, side in zip(nodes[is_wanted], lows[is_wanted], sides[is_wanted], strict=True):
            count, size = int(node["count"]), int(node["size"])
            file.seek(node["offset"])
            rows = np.zeros(count, header.point_format.dtype())
            try:
                lazrs.decompress_points_with_chunk_table(
                    file.read(size), packing, rows.view(np.uint8), [(count, size)], fields
                )
            except RuntimeError as error:
                raise ValueError(
                    f"is damaged: the points at byte {node['offset']} cannot be unpacked"
                ) from error
            chunk = laspy.ScaleAwarePointRecord(rows, header.point_format, header.scales, header.offsets)
            # LAZ has no checksum, but damaged points soon stray from their node.
            if not (np.abs(las.coordinates(chunk) - low - side / 2) <= side + header.scales).all():
                raise ValueError(f"is damaged: the points at byte {node['offset']} lie outside their node")
            yield chunk


def _nodes(file: IO[bytes], info: Any, size: int) -> Any:
    """Those that hold points, from every page of the hierarchy."""
    pages, nodes = {info.hierarchy_root_offset: info.hierarchy_root_size}, []
    for offset in (pending := list(pages)):
        if not 0 <= pages[offset] <= size - offset:
            raise ValueError("is cut short: its index is missing")
        file.seek(offset)
        entries = np.frombuffer(file.read(pages[offset]), _NODE, pages[offset] // _NODE.itemsize)
        nodes.append(entries[entries["count"] > 0])
        for start, length in entries[entries["count"] < 0][["offset", "size"]].tolist():
            if start not in pages:
                pages[start] = length
                pending.append(start)
    found = np.concatenate(nodes)
    if not ((found["size"] > 0) & (found["offset"] + found["size"].astype(float) <= size)).all():
        raise ValueError("is cut short: its index lists points beyond its end")
    return found

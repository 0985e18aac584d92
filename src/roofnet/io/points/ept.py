"""Entwine Point Tiles on a local disk. Each node of the octree is a file, and is taken for a tile."""

import io
import json
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from roofnet.io.crs import Declared
from roofnet.io.files import read_text

DESCRIPTION = "ept.json"
"""The name of the file that describes an EPT."""

# The ending of the nodes' files for each `dataType`.
_ENDINGS = {"laszip": ".laz", "binary": ".bin", "zstandard": ".zst"}
# numpy's letter for each type of number in a schema.
_NUMBER_KINDS = {"signed": "i", "unsigned": "u", "float": "f"}
# laspy's name for each dimension that roofnet reads beside the coordinates.
_FIELDS = {
    "Classification": "classification",
    "ReturnNumber": "return_number",
    "NumberOfReturns": "number_of_returns",
    "Withheld": "withheld",
}
# The most bytes that a node may unpack to.
_LARGEST_NODE = 2**30


def nodes_of(description: Path) -> list[Path]:
    """Return the files of the nodes that the hierarchy lists, so that one which is missing fails by name."""
    folder = description.parent
    ending = _ENDINGS[_read_description(description)["dataType"]]
    nodes = set()
    # The list grows as pages name further pages, which they do by a count of -1.
    pages = ["0-0-0-0"]
    for page in pages:
        counts = json.loads(read_text(folder / "ept-hierarchy" / f"{page}.json"))
        for key, count in counts.items():
            # Only numbers may become part of a path.
            key = "-".join(str(int(number)) for number in key.split("-"))
            if count > 0:
                nodes.add(folder / "ept-data" / f"{key}{ending}")
            elif count < 0 and key not in pages:
                pages.append(key)
    return sorted(nodes)


def is_node(path: Path) -> bool:
    """Tell whether a path is where an EPT keeps a node's points."""
    if path.parent.name != "ept-data" or path.suffix not in _ENDINGS.values():
        return False
    return _description_of(path).exists()


def declared_for(node: Path) -> Declared:
    """Return the system that a node's EPT declares: by its codes if it has them, or else by its WKT."""
    system = _read_description(_description_of(node)).get("srs")
    if not system:
        return Declared()
    if system.get("authority") and system.get("horizontal"):
        codes = [str(system[part]) for part in ("horizontal", "vertical") if system.get(part)]
        return Declared(f"{system['authority']}:{'+'.join(codes)}")
    return Declared(system["wkt"]) if system.get("wkt") else Declared()


def as_las(node: Path) -> io.BytesIO:
    """Convert a node of plain records to a LAS file in memory, with the fields that roofnet reads."""
    import laspy

    schema = _read_description(_description_of(node))["schema"]
    fields = {field["name"]: field for field in schema}
    layout = [(field["name"], f"<{_NUMBER_KINDS[field['type']]}{field['size']}") for field in schema]
    rows = np.frombuffer(_unpack(node), layout)
    points = np.column_stack(
        [rows[axis] * float(fields[axis].get("scale", 1)) + fields[axis].get("offset", 0) for axis in "XYZ"]
    )
    header = laspy.LasHeader(point_format=6, version="1.4")
    header.scales = np.array([fields[axis].get("scale", 0.001) for axis in "XYZ"])
    header.offsets = points[0]
    tile = laspy.LasData(header)
    tile.xyz = points
    for name in _FIELDS.keys() & fields.keys():
        tile[_FIELDS[name]] = rows[name]
    stream = io.BytesIO()
    tile.write(stream)
    stream.seek(0)
    return stream


def _unpack(node: Path) -> bytes:
    """Return the plain records of a binary or Zstandard node."""
    if node.suffix == ".bin":
        return node.read_bytes()
    try:
        import zstandard
    except ModuleNotFoundError as error:
        raise ValueError("is packed with Zstandard; install roofnet with its extra, as '.[ept]'") from error
    parts = []
    size = 0
    with node.open("rb") as file:
        unpacker = zstandard.ZstdDecompressor().stream_reader(file)
        while part := unpacker.read(2**24):
            parts.append(part)
            size += len(part)
            if size > _LARGEST_NODE:
                raise ValueError("unpacks to over 1 GiB")
    return b"".join(parts)


def _description_of(node: Path) -> Path:
    """Return the path of the description of the EPT that a node belongs to."""
    return node.parent.parent / DESCRIPTION


def _read_description(description: Path) -> Any:
    """Return the content of an `ept.json`, which is parsed again only when it has changed."""
    return _parse_description(description.absolute(), description.stat().st_mtime_ns)


@lru_cache(8)
def _parse_description(description: Path, _modified: int) -> Any:
    """Parse an `ept.json`. The time of its last change is only a key to the cache."""
    return json.loads(read_text(description))

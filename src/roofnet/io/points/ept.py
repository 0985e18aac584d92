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

_ENDINGS = {"laszip": ".laz", "binary": ".bin", "zstandard": ".zst"}
_KINDS = {"signed": "i", "unsigned": "u", "float": "f"}
_FIELDS = {
    "Classification": "classification",
    "ReturnNumber": "return_number",
    "NumberOfReturns": "number_of_returns",
    "Withheld": "withheld",
}
_LARGEST_NODE = 2**30


def nodes_of(description: Path) -> list[Path]:
    """Those that the hierarchy lists, so that one which is missing fails by name."""
    folder, ending = description.parent, _ENDINGS[_described(description)["dataType"]]
    pages, nodes = ["0-0-0-0"], set()
    for page in pages:
        for key, count in json.loads(read_text(folder / "ept-hierarchy" / f"{page}.json")).items():
            key = "-".join(str(int(number)) for number in key.split("-"))
            if count > 0:
                nodes.add(folder / "ept-data" / f"{key}{ending}")
            elif count < 0 and key not in pages:
                pages.append(key)
    return sorted(nodes)


def is_node(path: Path) -> bool:
    return (
        path.parent.name == "ept-data" and path.suffix in _ENDINGS.values() and _description_of(path).exists()
    )


def declared_for(node: Path) -> Declared:
    system = _described(_description_of(node)).get("srs") or {}
    codes = "+".join(str(system[part]) for part in ("horizontal", "vertical") if system.get(part))
    is_coded = system.get("authority") and system.get("horizontal")
    return Declared(f"{system['authority']}:{codes}" if is_coded else system.get("wkt") or None)


def as_las(node: Path) -> io.BytesIO:
    """A node of plain records, with the fields that roofnet reads."""
    import laspy

    schema = _described(_description_of(node))["schema"]
    rows = np.frombuffer(
        _unpacked(node), [(field["name"], f"<{_KINDS[field['type']]}{field['size']}") for field in schema]
    )
    fields = {field["name"]: field for field in schema}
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
    tile.write(stream := io.BytesIO())
    stream.seek(0)
    return stream


def _unpacked(node: Path) -> bytes:
    if node.suffix == ".bin":
        return node.read_bytes()
    try:
        import zstandard
    except ModuleNotFoundError as error:
        raise ValueError("is packed with Zstandard; install roofnet with its extra, as '.[ept]'") from error
    with node.open("rb") as file:
        unpacker, parts, size = zstandard.ZstdDecompressor().stream_reader(file), [], 0
        while part := unpacker.read(2**24):
            parts.append(part)
            if (size := size + len(part)) > _LARGEST_NODE:
                raise ValueError("unpacks to over 1 GiB")
    return b"".join(parts)


def _description_of(node: Path) -> Path:
    return node.parent.parent / DESCRIPTION


def _described(description: Path) -> Any:
    return _parsed(description.absolute(), description.stat().st_mtime_ns)


@lru_cache(8)
def _parsed(description: Path, _modified: int) -> Any:
    return json.loads(read_text(description))

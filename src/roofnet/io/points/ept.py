"""Entwine Point Tiles on a local disk. Each node of the octree is a file, and is taken for a tile."""

import gzip
import io
import json
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.io.crs import Declared
from roofnet.io.files import read_text, reading
from roofnet.io.points.listed import Region, reaches
from roofnet.io.systems import known, split
from roofnet.support.text import decoded

DESCRIPTION = "ept.json"
"""The name of the file that describes an EPT."""

# The ending of the nodes' files for each `dataType`.
_ENDINGS = {"laszip": ".laz", "binary": ".bin", "zstandard": ".zst"}
# numpy's letter for each type of number in a schema.
_NUMBER_KINDS = {"signed": "i", "unsigned": "u", "float": "f", "floating": "f"}
# laspy's name for each dimension that roofnet reads beside the coordinates.
_FIELDS = {
    "Classification": "classification",
    "ReturnNumber": "return_number",
    "NumberOfReturns": "number_of_returns",
    "Withheld": "withheld",
    "PointSourceId": "point_source_id",
    "Red": "red",
    "Green": "green",
    "Blue": "blue",
}
# The bit for a withheld point in the dimension `ClassFlags`.
_WITHHELD_FLAG = 4
# The most bytes that a node, or a page of the hierarchy, may unpack to.
_LARGEST_NODE = 2**30


def nodes_of(description: Path, region: Region | None = None, system: str | None = None) -> list[Path]:
    """Return the files of the nodes that the hierarchy lists, so that one which is missing fails by name.

    Nodes and pages of the hierarchy outside `region` are passed over. `system` stands in for a missing `srs`.
    """
    folder = description.parent
    described = _read_description(description)
    if described["dataType"] not in _ENDINGS:
        raise ValueError(f"its dataType {described['dataType']!r} is none of {', '.join(_ENDINGS)}")
    ending = _ENDINGS[described["dataType"]]
    corners = None
    if region and "bounds" in described:
        own_system = _system_of(described)
        corners = region.corners_in_file(own_system if own_system else system)
    nodes = set()
    # The list grows as pages name further pages, which they do by a count of -1.
    pages = ["0-0-0-0"]
    seen_pages = set(pages)
    for page in pages:
        for name, count in _read_page(folder, page, described.get("hierarchyType", "json")).items():
            key = [int(number) for number in name.split("-")]
            if corners is not None and not _node_reaches(key, described["bounds"], corners):
                continue
            # Only numbers may become part of a path.
            name = "-".join(map(str, key))
            if count > 0:
                nodes.add(folder / "ept-data" / f"{name}{ending}")
            elif count < 0 and name not in seen_pages:
                seen_pages.add(name)
                pages.append(name)
    return sorted(nodes)


def _read_page(folder: Path, key: str, packing: str) -> dict[str, int]:
    """Return the number of points for each key on a page of the hierarchy, whose type is `packing`."""
    if packing not in ("json", "gzip"):
        raise ValueError(f"its hierarchyType {packing!r} is neither json nor gzip")
    page = folder / "ept-hierarchy" / (f"{key}.json.gz" if packing == "gzip" else f"{key}.json")
    with reading(page):
        if packing == "json":
            return dict(json.loads(read_text(page)))
        with gzip.open(page) as file:
            return dict(json.loads(decoded(_read_bounded(file))))


def _node_reaches(key: list[int], bounds: list[float], corners: Floats) -> bool:
    """Tell whether the node with a key of depth, x, y and z, in an octree with `bounds`, meets a box."""
    depth, *place = key
    low, high = np.reshape(bounds, (2, 3))
    sides = (high - low) * 0.5**depth
    node_low = low + sides * place
    return reaches(node_low, node_low + sides, corners)


def is_node(path: Path) -> bool:
    """Tell whether a path is where an EPT keeps a node's points."""
    if path.parent.name != "ept-data" or path.suffix not in _ENDINGS.values():
        return False
    return _description_of(path).exists()


def survey_of(path: Path) -> Path:
    """Return the description of the EPT that a file is a node of, or else the file, which stands alone."""
    return _description_of(path) if is_node(path) else path


def declared_for(node: Path) -> Declared:
    """Return the system that a node's EPT declares."""
    return Declared(_system_of(_read_description(_description_of(node))))


def _system_of(described: Any) -> str | None:
    """Return the system in an `ept.json`: by its codes, unless they are unknown or its WKT adds heights."""
    srs = described.get("srs")
    if not srs:
        return None
    wkt = str(srs["wkt"]) if srs.get("wkt") else None
    if not (srs.get("authority") and srs.get("horizontal")):
        return wkt
    codes = [str(srs[part]) for part in ("horizontal", "vertical") if srs.get(part)]
    coded = f"{srs['authority']}:{'+'.join(codes)}"
    whole = known(wkt)
    if not whole:
        return coded
    adds_heights = len(codes) == 1 and split(whole)[1] is not None
    return wkt if adds_heights or not known(coded) else coded


def as_las(node: Path) -> io.BytesIO:
    """Convert a node of plain records to a LAS file in memory, with the fields that roofnet reads."""
    import laspy

    schema = _read_description(_description_of(node))["schema"]
    fields = {field["name"]: field for field in schema}
    layout = np.dtype([(field["name"], _numpy_type(field)) for field in schema])
    content = _unpack(node)
    if not content or len(content) % layout.itemsize:
        raise ValueError(f"is damaged or cut short: it holds no whole records of {layout.itemsize} bytes")
    rows = np.frombuffer(content, layout)

    def values_of(name: str) -> Floats:
        return np.asarray(
            rows[name].astype(float) * fields[name].get("scale", 1) + fields[name].get("offset", 0)
        )

    points = np.column_stack([values_of(axis) for axis in "XYZ"])
    header = laspy.LasHeader(point_format=7 if fields.keys() & {"Red", "Green", "Blue"} else 6, version="1.4")
    header.offsets = points[0]
    header.scales = np.array([_las_scale(fields[axis], values_of(axis)) for axis in "XYZ"])
    tile = laspy.LasData(header)
    tile.xyz = points
    for name in _FIELDS.keys() & fields.keys():
        largest = header.point_format.dimension_by_name(_FIELDS[name]).max
        tile[_FIELDS[name]] = values_of(name).clip(0, largest).astype(np.min_scalar_type(largest))
    if "ClassFlags" in fields and "Withheld" not in fields:
        tile.withheld = (values_of("ClassFlags").astype(int) & _WITHHELD_FLAG) > 0
    stream = io.BytesIO()
    tile.write(stream)
    stream.seek(0)
    return stream


def _numpy_type(field: Any) -> str:
    """Return numpy's name for the type of a dimension. One that is no number is only so many bytes."""
    kind = _NUMBER_KINDS.get(field["type"])
    return f"<{kind}{field['size']}" if kind else f"V{field['size']}"


def _las_scale(field: Any, values: Floats) -> float:
    """Return the step in which a coordinate's values fit LAS's integers: its own, or else the finest."""
    # The values may be degrees, of which a thousandth is 100 m.
    finest = 10.0 ** np.ceil(np.log10(max(np.ptp(values), 1) / 2**30))
    is_stepped = field["type"] in ("signed", "unsigned")
    return float(max(field.get("scale", 1), finest) if is_stepped else finest)


def _unpack(node: Path) -> bytes:
    """Return the plain records of a binary or Zstandard node."""
    if node.suffix == ".bin":
        return node.read_bytes()
    try:
        import zstandard
    except ModuleNotFoundError as error:
        raise ValueError("is packed with Zstandard; install roofnet with its extra, as '.[ept]'") from error
    with node.open("rb") as file:
        return _read_bounded(zstandard.ZstdDecompressor().stream_reader(file, read_across_frames=True))


def _read_bounded(stream: Any) -> bytes:
    """Return all that a stream unpacks to. Raise ValueError before that fills the memory."""
    parts = []
    size = 0
    while part := stream.read(2**24):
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

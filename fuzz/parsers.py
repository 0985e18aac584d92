"""Fuzz the parsers that roofnet has of its own. Needs atheris: `parsers.py CORPUS -max_total_time=300`.

Any input must give a result or an InputError. A file in the corpus is a byte that picks a row of `READERS`,
and then a sample for that parser.
"""

import contextlib
import sys
import tempfile
from pathlib import Path

import atheris

# numba cannot compile instrumented code, so these come first.
from roofnet.errors import InputError
from roofnet.reconstruction.methods.template import library
from roofnet.reconstruction.solid.validity import shell_errors
from roofnet.settings import Settings

with atheris.instrument_imports(include=["roofnet.io"]):
    from roofnet.io.citymodels.catalogue import WriteOptions
    from roofnet.io.citymodels.read import read_model
    from roofnet.io.citymodels.write import write_models
    from roofnet.io.crs import AS_DECLARED
    from roofnet.io.datasets.labels import read_labels
    from roofnet.io.files import reading
    from roofnet.io.points.listed import Region
    from roofnet.io.points.read import read_scan
    from roofnet.io.points.roofn3d import read_rows
    from roofnet.io.points.sources import find_files
    from roofnet.io.points.tiles import open_tile
    from roofnet.io.vectors.spreadsheets import plain_table

FOLDER = Path(tempfile.mkdtemp())
REGION = Region((0, 0, 60, 60), 350, AS_DECLARED)


def convert(path: Path) -> None:
    """Read a city model, check its shells and footprints, and write it again."""
    buildings = []
    for stored in read_model(path):
        for shell in stored.shells:
            shell_errors(shell.polygons)
        assert stored.building.footprint.is_valid
        buildings.append(stored.building)
    copies = [FOLDER / f"copy.{ending}" for ending in ("gml", "gml3", "json", "obj")]
    write_models(buildings, copies, Settings(), WriteOptions(keeps_all_levels=True))


def read_cloud(path: Path) -> None:
    """Read a file of one building's points."""
    assert read_scan(path).points.shape[1:] == (3,)


def query_tile(path: Path) -> None:
    """Read a tile's header, and its index if it is a COPC file."""
    tile = open_tile(path, AS_DECLARED)
    if tile.is_copc:
        tile.query(None)


def list_files(path: Path) -> None:
    """List the files of a zip, an EPT or a virtual point cloud, with and without a box."""
    find_files([path])
    find_files([path], region=REGION)


def list_nodes(page: Path) -> None:
    """List the nodes on the first page of an EPT's hierarchy."""
    description = page.parents[1] / "ept.json"
    description.write_text('{"dataType": "laszip", "bounds": [0, 0, 0, 900, 900, 900]}')
    list_files(description)


def read_node(description: Path) -> None:
    """Read a node of plain records by the schema that an EPT gives."""
    node = description.parent / "ept-data/0-0-0-0.bin"
    node.parent.mkdir(exist_ok=True)
    node.write_bytes(bytes(range(240)))
    read_cloud(node)


def copy_table(path: Path) -> None:
    """Make a spreadsheet's table of footprints plain. What GDAL then does with it is not fuzzed."""
    with reading(path), plain_table(path):
        pass


# The parser for each name of a file.
READERS = {
    "a.xyz": read_cloud,
    "a.ply": read_cloud,
    "labels.csv": read_labels,
    "table.csv": lambda path: [row.read() for row in read_rows(path)],
    "a.toml": library._read,
    "a.obj": convert,
    "a.json": convert,
    "a.gml": convert,
    "a.laz": query_tile,
    "a.vpc": list_files,
    "a.vpz": list_files,
    "a.zip": list_files,
    "a.jsonl": convert,
    "a.asc": read_cloud,
    "plans.csv": copy_table,
    "pages/ept-hierarchy/0-0-0-0.json": list_nodes,
    "records/ept.json": read_node,
}


def test(data: bytes) -> None:
    """Write all but the first byte to a file, and read it with the parser that the first byte picks."""
    choice = data[0] % len(READERS) if data else 0
    name = list(READERS)[choice]
    (FOLDER / name).parent.mkdir(parents=True, exist_ok=True)
    (FOLDER / name).write_bytes(data[1:])
    with contextlib.suppress(InputError):
        READERS[name](FOLDER / name)


if __name__ == "__main__":
    atheris.Setup(sys.argv, test)
    atheris.Fuzz()

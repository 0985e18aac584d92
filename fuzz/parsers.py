"""Fuzz the parsers that roofnet has of its own. Needs atheris: `parsers.py -max_total_time=300`.

Any input must give a result or an InputError.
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

with atheris.instrument_imports(include=["roofnet.io"]):
    from roofnet.io.citymodels.read import read_model
    from roofnet.io.crs import AS_DECLARED
    from roofnet.io.datasets.labels import read_labels
    from roofnet.io.points.read import read_scan
    from roofnet.io.points.roofn3d import read_rows
    from roofnet.io.points.sources import find_files
    from roofnet.io.points.tiles import open_tile

FOLDER = Path(tempfile.mkdtemp())


def validate(path: Path) -> None:
    """Read a city model, and check each of its shells."""
    for building in read_model(path):
        for shell in building.shells:
            shell_errors(shell.polygons)


def read_cloud(path: Path) -> None:
    """Read a file of one building's points."""
    assert read_scan(path).points.shape[1:] == (3,)


def query_tile(path: Path) -> None:
    """Read a tile's header, and its index if it is a COPC file."""
    tile = open_tile(path, AS_DECLARED)
    if tile.is_copc:
        tile.query(None)


# The parser for each name of a file.
READERS = {
    "a.xyz": read_cloud,
    "a.ply": read_cloud,
    "labels.csv": read_labels,
    "table.csv": lambda path: [row.read() for row in read_rows(path)],
    "a.toml": library._read,
    "a.obj": validate,
    "a.json": validate,
    "a.gml": validate,
    "a.laz": query_tile,
    "a.vpc": lambda path: find_files([path]),
}


def test(data: bytes) -> None:
    """Write all but the first byte to a file, and read it with the parser that the first byte picks."""
    choice = data[0] % len(READERS) if data else 0
    name = list(READERS)[choice]
    (FOLDER / name).write_bytes(data[1:])
    with contextlib.suppress(InputError):
        READERS[name](FOLDER / name)


if __name__ == "__main__":
    atheris.Setup(sys.argv, test)
    atheris.Fuzz()

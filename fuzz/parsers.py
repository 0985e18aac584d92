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
    for building in read_model(path):
        for shell in building.shells:
            shell_errors(shell.polygons)


def points(path: Path) -> None:
    assert read_scan(path).points.shape[1:] == (3,)


def tile(path: Path) -> None:
    if (opened := open_tile(path, AS_DECLARED)).is_copc:
        opened.query(None)


READERS = {
    "a.xyz": points,
    "a.ply": points,
    "labels.csv": read_labels,
    "table.csv": lambda path: [row.read() for row in read_rows(path)],
    "a.toml": library._read,
    "a.obj": validate,
    "a.json": validate,
    "a.gml": validate,
    "a.laz": tile,
    "a.vpc": lambda path: find_files([path]),
}


def test(data: bytes) -> None:
    """The first byte picks the parser."""
    name = list(READERS)[data[0] % len(READERS) if data else 0]
    (FOLDER / name).write_bytes(data[1:])
    with contextlib.suppress(InputError):
        READERS[name](FOLDER / name)


if __name__ == "__main__":
    atheris.Setup(sys.argv, test)
    atheris.Fuzz()

"""Reading a city model, whose ending gives the format."""

from collections.abc import Callable, Iterator
from pathlib import Path

from roofnet.errors import InputError
from roofnet.io.citymodels.citygml_reader import read_citygml
from roofnet.io.citymodels.cityjson_reader import read_cityjson, read_cityjson_sequence
from roofnet.io.citymodels.obj import read_obj
from roofnet.io.citymodels.stored import StoredBuilding
from roofnet.io.files import reading

_READERS: dict[str, Callable[[Path], Iterator[StoredBuilding]]] = {
    ".gml": read_citygml,
    ".xml": read_citygml,
    ".gml3": read_citygml,
    ".json": read_cityjson,
    ".jsonl": read_cityjson_sequence,
    ".obj": read_obj,
}
# No coordinate on Earth is as large as this, in any unit.
_LARGEST_COORDINATE = 1e10


def read_model(path: Path) -> Iterator[StoredBuilding]:
    """Yield the buildings of a file, or of a folder of OBJ files named by building."""
    with reading(path):
        path.stat()
        files = (
            sorted(file for file in path.iterdir() if file.suffix.lower() == ".obj")
            if path.is_dir()
            else [path]
        )
    if not files:
        raise InputError(f"{path}: holds no .obj file")
    for file in files:
        if file.suffix.lower() not in _READERS:
            raise InputError(f"{file}: not a city model; the known endings are {', '.join(_READERS)}")
        with reading(file):
            for building in _READERS[file.suffix.lower()](file):
                rings = (ring for shell in building.shells for polygon in shell.polygons for ring in polygon)
                if any(not abs(ring).max(initial=0) < _LARGEST_COORDINATE for ring in rings):
                    raise ValueError(f"{building.source_id} has coordinates that are nowhere on Earth")
                yield building

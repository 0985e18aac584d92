"""Writing 3D Tiles 1.1: a folder with `tileset.json`, and a tree of GLB tiles.

Each tile holds the largest buildings of its area, and its two children add the rest, one half each. So a
far view has the landmarks, and no building is stored twice.
"""

import json
import re
from array import array
from pathlib import Path
from typing import IO, Any

import numpy as np

from roofnet.errors import InputError, OutputError
from roofnet.geometry.arrays import Floats, Ints
from roofnet.io.citymodels.catalogue import Catalogue, flat_attributes, number_or_text
from roofnet.io.citymodels.frame import is_inside_out
from roofnet.io.citymodels.tile_content import Feature, Schema, tile_glb
from roofnet.io.files import atomic_folder
from roofnet.io.globe import Globe
from roofnet.model.building import Building
from roofnet.model.meshes import COLOURS

# The most buildings that one tile holds.
_BUILDINGS_IN_TILE = 250
# A tile's geometric error, as a share of the diagonal of the largest building that it leaves out.
# Clients refine at an error of 16 pixels, so a building is there by the time that it is 8 pixels across.
_ERROR_IN_DIAGONALS = 2.0
# A triangle as the spool holds it.
_TRIANGLE = np.dtype([("corners", "<f8", (3, 3)), ("material", "u1")])


class TilesetWriter:
    """The writer of 3D Tiles.

    Buildings wait in the spool. Memory holds only each one's box, and where in the spool it is.
    """

    def __init__(self, spool: IO[bytes], catalogue: Catalogue) -> None:
        self._spool = spool
        self._catalogue = catalogue
        self._schema = Schema()
        self._globe: Globe | None = None
        self._boxes = array("d")
        self._offsets = array("q", [0])

    def add(self, building: Building) -> None:
        """Place a building's triangles on the globe, and append them to the spool with its attributes."""
        name = self._catalogue.enter(building)
        by_kind = self._catalogue.triangles(building)
        materials = [list(COLOURS).index(kind) for kind, corners in by_kind.items() for _ in corners]
        if not materials:
            return
        triangles = np.empty(len(materials), _TRIANGLE)
        triangles["corners"] = self._outward_on_globe(building, np.concatenate(list(by_kind.values())))
        corners = triangles["corners"].reshape(-1, 3)
        triangles["material"] = materials
        attributes = {key: number_or_text(value) for key, value in flat_attributes(building).items()}
        attributes = {"id": name, **attributes}
        self._schema.learn(attributes)
        self._spool.write(json.dumps(attributes).encode() + b"\n" + triangles.tobytes())
        self._offsets.append(self._spool.tell())
        self._boxes.extend([*corners.min(axis=0), *corners.max(axis=0)])

    def _outward_on_globe(self, building: Building, triangles: Floats) -> Floats:
        """Place a building's (n, 3, 3) triangles on the globe, so that they still look outward.

        In a left-handed system, such as Krovak's with south and west as its axes, the map is a mirror image
        of the Earth. Triangles that look outward on that map must then run the other way round.
        """
        corners = triangles.reshape(-1, 3)
        # Two more points, a metre along x and along y, show how the axes lie on the Earth.
        steps = np.eye(3)[:2] / self._catalogue.metres_near(corners[0])
        placed = self._on_globe(building, np.vstack([corners, corners[0] + steps]))
        along_x, along_y = placed[-2:] - placed[0]
        is_mirrored = np.cross(along_x, along_y)[2] < 0
        placed_triangles = placed[:-2].reshape(-1, 3, 3)
        if is_mirrored and not is_inside_out(self._catalogue.levels.faces(building)):
            return placed_triangles[:, ::-1]
        return placed_triangles

    def _on_globe(self, building: Building, corners: Floats) -> Floats:
        """Return a building's (n, 3) corners in metres east, north and up of the tileset's origin.

        Raise InputError if its system is not known, or if it is nowhere on Earth.
        """
        try:
            if not self._catalogue.crs:
                raise ValueError("its points name no coordinate system; give one with --crs")
            if self._globe is None:
                self._globe = Globe(self._catalogue.crs, self._catalogue.geoid_height)
            return self._globe.place(corners, building._units)
        except ValueError as error:
            raise InputError(
                f"{building.source_id}: 3D Tiles cannot place it on the globe: {error}"
            ) from error

    def finish(self, path: Path) -> None:
        """Write the tileset to the folder `path`, and leave a note on what was done to its heights."""
        if not self._globe or self._globe.frame is None:
            raise OutputError(f"{path}: 3D Tiles need at least one building with geometry")
        heights = self._globe.describe_heights()
        self._catalogue.notes.append(heights)
        boxes = np.frombuffer(self._boxes).reshape(-1, 2, 3)
        with atomic_folder(path) as folder:
            (folder / "tiles").mkdir()
            root = self._write_tile(folder, 1, np.arange(len(boxes)), boxes)
            extras = {"generator": self._catalogue.provenance, "crs": self._catalogue.crs, "heights": heights}
            tileset = {
                "asset": {"version": "1.1", "extras": extras},
                "geometricError": _error_without(_box_round(boxes)[None]),
                "root": {"transform": self._globe.frame.T.ravel().tolist(), "refine": "ADD", **root},
            }
            (folder / "tileset.json").write_text(json.dumps(tileset, separators=(",", ":")))

    def _write_tile(self, folder: Path, number: int, rows: Ints, boxes: Floats) -> dict[str, Any]:
        """Write a tile and those below it, and return its entry in `tileset.json`.

        `rows` numbers the buildings of its area, and `boxes` holds the (n, 2, 3) boxes of all buildings.
        The children of tile n are 2n and 2n + 1.
        """
        by_size = rows[np.argsort(-_diagonals(boxes[rows]), kind="stable")]
        held = np.sort(by_size[:_BUILDINGS_IN_TILE])
        rest = by_size[_BUILDINGS_IN_TILE:]
        uri = f"tiles/{number}.glb"
        (folder / uri).write_bytes(tile_glb([self._read(row) for row in held.tolist()], self._schema))
        low, high = _box_round(boxes[rows])
        # The box is a centimetre larger, for the rounding of the corners.
        box = [*(low + high) / 2, *np.diag((high - low) / 2 + 0.01).ravel()]
        tile = {"boundingVolume": {"box": np.round(box, 3).tolist()}, "content": {"uri": uri}}
        if not len(rest):
            return {**tile, "geometricError": 0}
        longest_axis = np.argmax(high - low)
        in_line = rest[np.argsort(boxes[rest, 0, longest_axis], kind="stable")]
        halves = np.array_split(in_line, 2 if len(rest) > _BUILDINGS_IN_TILE else 1)
        children = [
            self._write_tile(folder, 2 * number + side, half, boxes) for side, half in enumerate(halves)
        ]
        return {**tile, "geometricError": _error_without(boxes[rest]), "children": children}

    def _read(self, row: int) -> Feature:
        """Read the building of this number back from the spool."""
        self._spool.seek(self._offsets[row])
        size = self._offsets[row + 1] - self._offsets[row]
        line, _, content = self._spool.read(size).partition(b"\n")
        triangles = np.frombuffer(content, _TRIANGLE)
        return Feature(json.loads(line), triangles["corners"], triangles["material"])


def _diagonals(boxes: Floats) -> Floats:
    """Return the length of the diagonal of each of (n, 2, 3) boxes, in metres."""
    return np.asarray(np.linalg.norm(boxes[:, 1] - boxes[:, 0], axis=1))


def _box_round(boxes: Floats) -> Floats:
    """Return the lowest and the highest corner of the box that holds all of (n, 2, 3) boxes."""
    return np.array([boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)])


def _error_without(boxes: Floats) -> float:
    """Return the geometric error, in metres, of a view that leaves out the buildings in these boxes."""
    return round(_ERROR_IN_DIAGONALS * float(_diagonals(boxes).max()), 2)


def check_tileset_folder(path: Path, *, overwrite: bool) -> None:
    """Raise OutputError unless `path` is free, or holds nothing but a tileset and may be overwritten."""
    if path.exists() and not overwrite:
        raise OutputError(f"{path}: already exists; use --overwrite to replace it")
    if path.is_file():
        raise OutputError(f"{path}: is a file, but 3D Tiles are a folder")
    for entry in path.rglob("*"):
        name = entry.relative_to(path).as_posix()
        if not re.fullmatch(r"tileset\.json|tiles(/\d+\.glb)?|(tiles/)?\.DS_Store", name):
            raise OutputError(f"{path}: holds {name}, which is no part of a tileset, so it is not replaced")

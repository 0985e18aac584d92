"""Writing 3D Tiles 1.1: a folder with `tileset.json`, and a tree of GLB tiles.

Each tile holds the largest buildings of its area, and its two children add the rest, one half each. So a
far view has the landmarks, and no building is stored twice. Terrain and textured buildings make a second
tree, with a tile for each block, so that no atlas is stored twice either.
"""

import json
import re
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from roofnet.errors import InputError, OutputError
from roofnet.geometry.arrays import Floats, Ints
from roofnet.io.citymodels.catalogue import Catalogue, flat_attributes, number_or_text
from roofnet.io.citymodels.frame import is_inside_out
from roofnet.io.citymodels.tile_content import MATERIALS, TRIANGLE, Feature, Schema, tile_glb
from roofnet.io.files import atomic_folder
from roofnet.io.globe import Globe
from roofnet.model.building import Attribute, Building
from roofnet.model.meshes import SurfaceMesh, terrain_mesh
from roofnet.model.terrain import TerrainPatch
from roofnet.model.texture import Atlas

# The most buildings that one tile holds.
_BUILDINGS_IN_TILE = 250
# A tile's geometric error, as a share of the diagonal of the largest building that it leaves out.
# Clients refine at an error of 16 pixels, so a building is there by the time that it is 8 pixels across.
_ERROR_IN_DIAGONALS = 2.0
# The same for a tile with terrain or an atlas, which costs more to load. It is there at 32 pixels across.
_SCENERY_ERROR_IN_DIAGONALS = 0.5


@dataclass
class _Tree:
    """The units that one tree of tiles is made of. A unit is a run of features in the spool."""

    units_in_tile: int
    error_in_diagonals: float
    boxes: "array[float]" = field(default_factory=lambda: array("d"))
    """The lowest and the highest corner of each unit."""
    spans: "array[int]" = field(default_factory=lambda: array("q"))
    """Where in the spool each unit starts and ends."""

    def add(self, corners: Floats, start: int, end: int, *, joins_last: bool) -> None:
        """Note a feature with (n, 3) corners, as a unit or as more of the last one."""
        if joins_last:
            corners = np.vstack([corners, np.reshape(self.boxes[-6:], (2, 3))])
            start = self.spans[-2]
            del self.boxes[-6:], self.spans[-2:]
        self.boxes.extend([*corners.min(axis=0), *corners.max(axis=0)])
        self.spans.extend([start, end])

    @property
    def all_boxes(self) -> Floats:
        """Return the (n, 2, 3) boxes of the units."""
        return np.frombuffer(self.boxes).reshape(-1, 2, 3)


class _Shape(NamedTuple):
    """A building or a patch of terrain as triangles, before it has an id and a place in the tileset."""

    attributes: dict[str, Attribute]
    points: Floats
    """The corners of its triangles in map coordinates, and then points a metre along x and y of the first."""
    kinds: bytes
    """The position in `MATERIALS` of each triangle's kind."""
    geocentric: Floats | None = None
    """The points in metres from the Earth's centre, if those were worked out ahead."""


class TilesetWriter:
    """The writer of 3D Tiles.

    Features wait in the spool, each as a line of JSON, its triangles, and any texture coordinates and new
    atlas. Memory holds only their boxes, and where in the spool they are.
    """

    def __init__(self, spool: IO[bytes], catalogue: Catalogue) -> None:
        self._spool = spool
        self._catalogue = catalogue
        self._schema = Schema()
        self._globe: Globe | None = None
        self._buildings = _Tree(_BUILDINGS_IN_TILE, _ERROR_IN_DIAGONALS)
        self._scenery = _Tree(1, _SCENERY_ERROR_IN_DIAGONALS)
        self._last_atlas: Atlas | None = None

    def encode(self, building: Building) -> _Shape | None:
        """Return the shape of a building that has no texture, for another writer to `add`, if it has one."""
        self._catalogue.adopt_frame(building)
        meshes = self._catalogue.meshes(building)
        if not meshes:
            return None
        shape = self._shape_of(building, meshes)
        return shape._replace(geocentric=self._get_globe().geocentric(shape.points, building._units))

    def add(self, building: Building, encoded: _Shape | None = None) -> None:
        """Place a building's triangles on the globe, and append them to the spool with its attributes."""
        name = self._catalogue.enter(building)
        if encoded:
            self._add_feature(building, name, encoded)
        elif meshes := self._catalogue.meshes(building):
            self._add_feature(building, name, self._shape_of(building, meshes), meshes)

    def add_terrain(self, patch: TerrainPatch) -> None:
        """Place a patch of terrain on the globe, and append it to the spool."""
        name = self._catalogue.enter_terrain(patch)
        meshes = [terrain_mesh(patch)]
        self._add_feature(patch, name, self._shape_of(patch, meshes), meshes)

    def _shape_of(self, item: Building | TerrainPatch, meshes: Sequence[SurfaceMesh]) -> _Shape:
        """Join the meshes of a building or a patch."""
        values = flat_attributes(item) if isinstance(item, Building) else {}
        corners = np.concatenate([mesh.corners for mesh in meshes]).reshape(-1, 3)
        steps = np.eye(3)[:2] / self._catalogue.metres_near(corners[0])
        return _Shape(
            {key: number_or_text(value) for key, value in values.items()},
            np.vstack([corners, corners[0] + steps]),
            b"".join(bytes([MATERIALS.index(mesh.kind)]) * len(mesh.corners) for mesh in meshes),
        )

    def _add_feature(
        self, item: Building | TerrainPatch, name: str, shape: _Shape, meshes: Sequence[SurfaceMesh] = ()
    ) -> None:
        """Append a building or a patch to the spool, with any texture that its `meshes` have.

        Those in a row that share an atlas will share a tile.
        """
        attributes = {"id": name, **shape.attributes}
        corners, order = self._on_globe(item, shape)
        triangles = np.empty(len(corners), TRIANGLE)
        triangles["corners"] = corners[:, order]
        triangles["kind"] = np.frombuffer(shape.kinds, np.uint8)
        atlas = next((mesh.texture.atlas for mesh in meshes if mesh.texture), None)
        is_same_atlas = atlas is not None and atlas is self._last_atlas
        self._last_atlas = atlas
        parts = [triangles.tobytes(), b"", b""]
        if atlas:
            parts[1] = np.concatenate([_coordinates_on(atlas, mesh) for mesh in meshes])[:, order].tobytes()
            parts[2] = b"" if is_same_atlas else atlas.content

        self._schema.learn(attributes)
        start = self._spool.tell()
        self._spool.write(json.dumps([attributes, *map(len, parts)]).encode() + b"\n" + b"".join(parts))
        tree = self._scenery if atlas or isinstance(item, TerrainPatch) else self._buildings
        tree.add(corners.reshape(-1, 3), start, self._spool.tell(), joins_last=is_same_atlas)

    def _on_globe(self, item: Building | TerrainPatch, shape: _Shape) -> tuple[Floats, list[int]]:
        """Return a shape's (n, 3, 3) triangles on the globe, and the order of corners that looks outward.

        In a left-handed system, such as Krovak's with south and west as its axes, the map is a mirror image
        of the Earth. Triangles that look outward on that map must then run the other way round.
        """
        placed = self._placed(item, shape)
        # The last two points show how the axes lie on the Earth.
        along_x, along_y = (placed[-2:] - placed[0]).tolist()
        is_turned = along_x[0] * along_y[1] < along_x[1] * along_y[0]
        if is_turned and isinstance(item, Building):
            is_turned = not is_inside_out(self._catalogue.levels.faces(item))
        return placed[:-2].reshape(-1, 3, 3), [2, 1, 0] if is_turned else [0, 1, 2]

    def _placed(self, item: Building | TerrainPatch, shape: _Shape) -> Floats:
        """Return the points of an item's shape in metres east, north and up of the tileset's origin.

        Raise InputError if its system is not known, or if it is nowhere on Earth.
        """
        is_wide = isinstance(item, TerrainPatch)
        try:
            return self._get_globe().place(
                shape.points, item._units, is_wide=is_wide, geocentric=shape.geocentric
            )
        except ValueError as error:
            raise InputError(f"{item.source_id}: 3D Tiles cannot place it on the globe: {error}") from error

    def _get_globe(self) -> Globe:
        """Return the globe of the file's system, or raise ValueError if there can be none."""
        if not self._catalogue.crs:
            raise ValueError("its points name no coordinate system; give one with --crs")
        if self._globe is None:
            self._globe = Globe(self._catalogue.crs, self._catalogue.geoid_height)
        return self._globe

    def finish(self, path: Path) -> None:
        """Write the tileset to the folder `path`, and leave a note on what was done to its heights."""
        if not self._globe or self._globe.frame is None:
            raise OutputError(f"{path}: 3D Tiles need at least one building with geometry")
        heights = self._globe.describe_heights()
        self._catalogue.notes.append(heights)
        trees = [tree for tree in (self._buildings, self._scenery) if tree.spans]
        boxes = np.concatenate([tree.all_boxes for tree in trees])
        error = _error_without(_box_round(boxes)[None], _ERROR_IN_DIAGONALS)
        with atomic_folder(path) as folder:
            (folder / "tiles").mkdir()
            roots = [
                self._write_tile(folder, number, np.arange(len(tree.all_boxes)), tree)
                for number, tree in enumerate(trees, len(trees))
            ]
            root = roots[0]
            if len(roots) > 1:
                root = {"boundingVolume": _volume_round(boxes), "geometricError": error, "children": roots}
            extras = {"generator": self._catalogue.provenance, "crs": self._catalogue.crs, "heights": heights}
            tileset = {
                "asset": {"version": "1.1", "extras": extras},
                "geometricError": error,
                "root": {"transform": self._globe.frame.T.ravel().tolist(), "refine": "ADD", **root},
            }
            (folder / "tileset.json").write_text(json.dumps(tileset, separators=(",", ":")))

    def _write_tile(self, folder: Path, number: int, rows: Ints, tree: _Tree) -> dict[str, Any]:
        """Write a tile and those below it, and return its entry in `tileset.json`.

        `rows` numbers the tree's units in its area. The children of tile n are 2n and 2n + 1.
        """
        boxes = tree.all_boxes
        by_size = rows[np.argsort(-_diagonals(boxes[rows]), kind="stable")]
        held = np.sort(by_size[: tree.units_in_tile])
        rest = by_size[tree.units_in_tile :]
        uri = f"tiles/{number}.glb"
        (folder / uri).write_bytes(self._content_of(held, tree))
        tile = {"boundingVolume": _volume_round(boxes[rows]), "content": {"uri": uri}}
        if not len(rest):
            return {**tile, "geometricError": 0}
        low, high = _box_round(boxes[rows])
        longest_axis = np.argmax(high - low)
        in_line = rest[np.argsort(boxes[rest, 0, longest_axis], kind="stable")]
        halves = np.array_split(in_line, 2 if len(rest) > tree.units_in_tile else 1)
        children = [
            self._write_tile(folder, 2 * number + side, half, tree) for side, half in enumerate(halves)
        ]
        error = _error_without(boxes[rest], tree.error_in_diagonals)
        return {**tile, "geometricError": error, "children": children}

    def _content_of(self, rows: Ints, tree: _Tree) -> bytes:
        """Return the GLB file of the tile that holds some of a tree's units. The first brings any atlas."""
        found = [
            pair for row in rows.tolist() for pair in self._read(tree.spans[2 * row], tree.spans[2 * row + 1])
        ]
        return tile_glb([feature for feature, _ in found], self._schema, found[0][1])

    def _read(self, start: int, end: int) -> Iterator[tuple[Feature, Atlas | None]]:
        """Read the features between two places in the spool, each with the atlas that it brought, if any."""
        self._spool.seek(start)
        while self._spool.tell() < end:
            attributes, *sizes = json.loads(self._spool.readline())
            shape, places, image = map(self._spool.read, sizes)
            triangles = np.frombuffer(shape, TRIANGLE)
            coordinates = np.frombuffer(places) if places else np.full(6 * len(triangles), np.nan)
            yield (
                Feature(attributes, triangles, coordinates.reshape(-1, 3, 2)),
                Atlas(image) if image else None,
            )


def _coordinates_on(atlas: Atlas, mesh: SurfaceMesh) -> Floats:
    """Return the (t, 3, 2) places of a mesh's corners on an atlas, or nan if it does not lie on that."""
    if mesh.texture and mesh.texture.atlas is atlas:
        return mesh.texture.coordinates.reshape(-1, 3, 2)
    return np.full((len(mesh.corners), 3, 2), np.nan)


def _volume_round(boxes: Floats) -> dict[str, list[float]]:
    """Return the bounding volume of (n, 2, 3) boxes. It is a centimetre larger, for the corners' rounding."""
    low, high = _box_round(boxes)
    box = [*(low + high) / 2, *np.diag((high - low) / 2 + 0.01).ravel()]
    return {"box": np.round(box, 3).tolist()}


def _diagonals(boxes: Floats) -> Floats:
    """Return the length of the diagonal of each of (n, 2, 3) boxes, in metres."""
    return np.asarray(np.linalg.norm(boxes[:, 1] - boxes[:, 0], axis=1))


def _box_round(boxes: Floats) -> Floats:
    """Return the lowest and the highest corner of the box that holds all of (n, 2, 3) boxes."""
    return np.array([boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)])


def _error_without(boxes: Floats, error_in_diagonals: float) -> float:
    """Return the geometric error, in metres, of a view that leaves out what is in these boxes."""
    return round(error_in_diagonals * float(_diagonals(boxes).max()), 2)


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

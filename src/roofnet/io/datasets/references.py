"""The truth that a model is scored against: roof faces, labels and points, wherever each is kept."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from roofnet.errors import InputError
from roofnet.geometry.arrays import Floats, Ints
from roofnet.io.citymodels.read import read_model
from roofnet.io.citymodels.stored import faces_by_geometry
from roofnet.io.datasets.labels import LABELS_FILE, read_labels
from roofnet.io.files import read_text, reading
from roofnet.io.points.roofn3d import is_roofn3d_table, read_rows
from roofnet.io.points.sources import Source, find_files, sources_in
from roofnet.model.face import Face
from roofnet.model.shapes import shape_of_code


@dataclass(frozen=True, eq=False)
class Reference:
    """What is known to be true of one building. Any part but its id may be missing."""

    source_id: str
    shape: str | None
    faces: list[Face]
    points: Source | None
    wireframe: Floats | None = None
    """The ends of the roof's edges, where the reference draws those."""
    planes: Path | None = None
    """A file with the number of each point's plane, one to a line."""

    def plane_labels(self, count: int) -> Ints | None:
        """Return the number of the true plane of each of the `count` points, or None if that is not known."""
        if self.planes is None:
            return None
        with reading(self.planes):
            labels = np.array(read_text(self.planes).split(), np.int64)
            if len(labels) != count:
                raise ValueError(f"holds {len(labels)} labels for {count} points")
        return labels


def read_references(path: Path, points: Path | None, labels: Path | None) -> Iterator[Reference]:
    """Yield the truth for each building in RoofN3D's table, a city model, a folder of OBJ files, or a set.

    A set is a folder with `points/` and, if it has them, `reference/`, `planes/` and `labels.csv`. Naming its
    `reference/` is the same as naming it. `points` and `labels` count before those that `path` brings.
    """
    if path.name == "reference" and (path.parent / "points").is_dir():
        path = path.parent
    is_set = (path / "points").is_dir()
    if is_set and points is None:
        points = path / "points"
    if is_set and labels is None:
        labels = next(path.glob(LABELS_FILE), None)
    shapes = read_labels(labels) if labels else {}
    clouds = {source.source_id: source for source in sources_in(find_files([points]))} if points else {}
    if is_roofn3d_table(path):
        yield from _roofn3d_references(path, shapes, clouds)
        return

    model = path / "reference" if is_set else path
    planes = {file.stem: file for file in path.glob("planes/*.txt")}
    ids_without_model = dict.fromkeys(clouds if is_set else shapes)
    if model.exists() or not is_set:
        for building in read_model(model):
            name = building.source_id
            ids_without_model.pop(name, None)
            shape = shapes.get(name, shape_of_code(building.roof_type))
            yield Reference(
                name, shape, building.faces, clouds.get(name), building.wireframe, planes.get(name)
            )
    for name in ids_without_model:
        yield Reference(name, shapes.get(name), [], clouds.get(name), None, planes.get(name))


def _roofn3d_references(
    table: Path, shapes: Mapping[str, str], clouds: Mapping[str, Source]
) -> Iterator[Reference]:
    """Yield the truth in each row of RoofN3D's table. `shapes` and `clouds` count before the row's own."""
    for row in read_rows(table):
        try:
            shape = row.shape()
            faces = faces_by_geometry(row.polygons())
        except InputError:
            # The building is then counted without these figures.
            shape = None
            faces = []
        name = row.source_id
        yield Reference(name, shapes.get(name, shape), faces, clouds.get(name, row))

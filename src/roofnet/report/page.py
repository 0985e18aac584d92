"""The page: a summary, a map, a table and 3D views."""

import heapq
import json
import random
from collections.abc import Callable, Mapping
from importlib.resources import files
from pathlib import Path

import numpy as np

from roofnet.arrays import Floats
from roofnet.errors import InputError
from roofnet.io.citymodels.catalogue import writable
from roofnet.io.files import atomic
from roofnet.model.building import Building
from roofnet.report.views import view_of
from roofnet.version import VERSION

_COLUMNS = ("source_id", "status", "method", "roof_shape", "fit_rmse", "fit_share", "point_count", "reason")
# So many of the worst buildings get a 3D view, and as many drawn at random.
_VIEWS = 60

_Kept = tuple[float, int, Building, Callable[[], Floats]]


class Report:
    """Holds a short row for every building, and the geometry of only a few."""

    def __init__(self) -> None:
        self._rows: list[list[object]] = []
        self._worst: list[_Kept] = []
        self._sample: list[_Kept] = []
        self._random = random.Random(0)

    def add(self, building: Building, read_points: Callable[[], Floats]) -> None:
        row: list[object] = [writable(building.attributes.get(name, "")) for name in _COLUMNS]
        row.append(len(building.installations))
        if building.faces:
            row += (
                np.concatenate([face.rings[0] for face in building.faces])[:, :2]
                .mean(axis=0)
                .round(1)
                .tolist()
            )
            for heap, rank in (
                (self._worst, building.attributes["fit_rmse"]),
                (self._sample, self._random.random()),
            ):
                push = heapq.heappush if len(heap) < _VIEWS else heapq.heappushpop
                push(heap, (float(rank), len(self._rows), building, read_points))
        self._rows.append(row)

    def write(self, path: Path, summary: Mapping[str, object]) -> None:
        from plotly.offline import get_plotlyjs

        chosen = {number: (building, read) for _, number, building, read in self._worst + self._sample}
        views = {
            number: view_of(building, _points(read)) for number, (building, read) in sorted(chosen.items())
        }
        run = {
            "version": VERSION,
            "summary": summary,
            "columns": [*_COLUMNS, "installations"],
            "rows": self._rows,
            "views": views,
        }
        own = files(__name__)
        # With no "<" left in it, nothing that a user named can end the script.
        data = json.dumps(run, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
        scripts = get_plotlyjs(), f"const run = {data};", (own / "page.js").read_text("utf-8")
        page = (
            (own / "page.html")
            .read_text("utf-8")
            .replace("<!-- scripts -->", "".join(f"<script>{script}</script>\n" for script in scripts))
        )
        with atomic(path) as file:
            file.write(page.encode())


def _points(read: Callable[[], Floats]) -> Floats:
    try:
        return read()
    except InputError:  # The file has gone since. The model is still worth seeing.
        return np.empty((0, 3))

"""The page: gathers a town's buildings, and writes them with the scripts that draw them."""

import base64
import heapq
import random
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from roofnet.errors import InputError
from roofnet.geometry.arrays import Floats
from roofnet.io.citymodels.catalogue import number_or_text, writable
from roofnet.io.files import atomic
from roofnet.model.building import Building
from roofnet.report import shapes
from roofnet.report.layout import are_stacked, ground_under, in_rows
from roofnet.report.points import points_over
from roofnet.report.shapes import Place, centimetres, compact_json, steps
from roofnet.scene.records import Records, joined
from roofnet.version import VERSION

MOST_SOLIDS = 20_000
"""Past so many buildings the page shows outlines, and solids for up to so many flagged ones."""

_COLUMNS = ("source_id", "status", "roof_shape", "fit_rmse", "fit_share", "method", "point_count", "reason")
_FLAGGED = ("poor_fit", "fallback", "failed")
_SCRIPTS = ("town.js", "colours.js", "camera.js", "shaders.js", "scene.js", "panels.js", "page.js")
# The page holds the points of so many of the worst fits, and of so many others drawn at random.
_WORST, _OTHERS = 300, 100
_POINTS_IN_ALL, _POINTS_OF_ONE = 300_000, 4000

# A rank, the building's number, the building, and a way to read its points.
_Candidate = tuple[tuple[float, ...], int, Building, Callable[[], Floats]]


@dataclass(slots=True)
class _Entry:
    """What is kept of a building. Text takes far less memory than the objects that it stands for."""

    columns: str
    is_flagged: bool
    place: Place | None = None
    outline: BaseGeometry | None = None
    details: tuple[str, str] | None = None
    """All its attributes, and its solid."""

    def as_json(self) -> str:
        if self.details:
            return "[{},{}]".format(*self.details)
        shape = shapes.outline_shape(self.outline, self.place) if self.outline and self.place else "null"
        return f"[{self.columns},{shape}]"


class Report:
    """Takes buildings one at a time, and reads points only for those whose points it shows."""

    def __init__(self) -> None:
        self._entries: list[_Entry] = []
        self._solids = 0
        self._worst: list[_Candidate] = []
        self._others: list[_Candidate] = []
        self._random = random.Random(0)

    def add(self, building: Building, read_points: Callable[[], Floats] | None = None) -> None:
        if len(self._entries) == MOST_SOLIDS:
            self._keep_only_flagged_solids()
        attributes = {writable(name): number_or_text(value) for name, value in building.attributes.items()}
        if count := sum(len(part.installations) for part in (building, *building.parts)):
            attributes.setdefault("installations", count)
        columns = compact_json({name: attributes[name] for name in _COLUMNS if name in attributes})
        entry = _Entry(columns, attributes.get("status") in _FLAGGED)
        if faces := shapes.labelled_faces(building):
            entry.place, entry.outline = shapes.place_of(faces), shapes.outline_of(faces)
        if len(self._entries) < MOST_SOLIDS or (entry.is_flagged and self._solids < MOST_SOLIDS):
            solid = shapes.solid_shape(faces, entry.place) if entry.place else "null"
            entry.details, self._solids = (compact_json(attributes), solid), self._solids + 1
            if faces and read_points:
                error = attributes.get("fit_rmse", "")
                rank = entry.is_flagged, self._random.random() if isinstance(error, str) else error
                self._consider((rank, len(self._entries), building, read_points))
        self._entries.append(entry)

    def _keep_only_flagged_solids(self) -> None:
        for entry in self._entries:
            if not entry.is_flagged:
                entry.details, self._solids = None, self._solids - 1

    def _consider(self, candidate: _Candidate) -> None:
        heapq.heappush(self._worst, candidate)
        if len(self._worst) > _WORST:
            heapq.heappush(self._others, ((self._random.random(),), *heapq.heappop(self._worst)[1:]))
        if len(self._others) > _OTHERS:
            heapq.heappop(self._others)

    def write(
        self, path: Path, title: str, summary: Mapping[str, object], cloud: Records | None = None
    ) -> None:
        """`cloud` is in metres."""
        outlines = shapely.STRtree([entry.outline for entry in self._entries if entry.outline])
        is_stacked = are_stacked(outlines)
        if is_stacked and cloud is not None:
            raise InputError(f"{title}: its buildings overlap, so --points cannot tell whose a point is")
        town = self._town(is_stacked, joined([]) if cloud is None else cloud)
        run = {
            "version": VERSION,
            "title": writable(title),
            "summary": summary,
            "notes": self._notes(is_stacked),
            "columns": [*_COLUMNS, "installations"],
            "flagged": _FLAGGED,
            "surfaces": shapes.SURFACES,
            "views": self._views(None if is_stacked else outlines),
            "town": base64.b64encode(zlib.compress(town.encode())).decode(),
        }
        with atomic(path) as file:
            file.write(_html(run).encode())

    def _notes(self, is_stacked: bool) -> list[str]:
        notes = ["The buildings' coordinates overlap, so they are shown side by side."] * is_stacked
        if len(self._entries) > MOST_SOLIDS:
            notes.append(
                f"Past {MOST_SOLIDS:,} buildings, only flagged ones are in 3D. The rest are outlines."
            )
        return notes

    def _views(self, outlines: shapely.STRtree | None) -> dict[int, object]:
        chosen = {
            number: (building, read_points)
            for _, number, building, read_points in self._worst + self._others
            if self._entries[number].details
        }
        views: dict[int, object] = {}
        for number, (building, read_points) in sorted(chosen.items()):
            try:
                points = read_points()
            except InputError:  # The file has gone since. The model is still worth seeing.
                continue
            most = min(_POINTS_OF_ONE, _POINTS_IN_ALL // len(chosen))
            views[number] = {"points": points_over(building, points, outlines, most)}
        return views

    def _town(self, is_stacked: bool, cloud: Records) -> str:
        """JSON of the geometry and the attributes, about the middle of the town."""
        placed = [entry.place for entry in self._entries if entry.place]
        places = np.array(in_rows(placed) if is_stacked else placed).reshape(-1, 5)
        origin = np.median(places[:, :3], axis=0).round() if placed else np.zeros(3)
        places[:, :3] -= origin
        corners, triangles = ground_under(places[:, :3] if placed else np.zeros((1, 3)))
        parts = {
            "places": compact_json(places.round(2).tolist()),
            "ground": compact_json([steps(centimetres(corners)), steps(triangles.ravel())]),
            "cloud": compact_json([steps(centimetres(cloud["xyz"] - origin)), cloud["code"].tolist()]),
            "buildings": f"[{','.join(entry.as_json() for entry in self._entries)}]",
        }
        return "{" + ",".join(f'"{name}":{text}' for name, text in parts.items()) + "}"


def _html(run: Mapping[str, object]) -> str:
    def text(name: str) -> str:
        return (files(__package__) / name).read_text("utf-8")

    # With no "<" left in it, nothing that a user named can end the script.
    data = compact_json(run).replace("<", "\\u003c")
    scripts = "".join(
        f"<script>{script}</script>\n" for script in (f"const run = {data};", *map(text, _SCRIPTS))
    )
    return text("page.html").replace("/* page.css */", text("page.css")).replace("<!-- scripts -->", scripts)

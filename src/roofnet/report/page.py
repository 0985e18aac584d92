"""The page: gathers a town's buildings, and writes them with the scripts that draw them."""

import base64
import heapq
import random
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from roofnet.errors import InputError
from roofnet.geometry.arrays import Floats
from roofnet.io.citymodels.catalogue import number_or_text, writable
from roofnet.io.files import atomic
from roofnet.model.building import Attribute, Building
from roofnet.model.terrain import TerrainPatch
from roofnet.report import shapes
from roofnet.report.layout import are_stacked, ground_under, in_rows
from roofnet.report.points import points_over
from roofnet.report.scenery import PageImages, PageTerrain
from roofnet.report.shapes import BoundingCylinder, centimetres, compact_json, steps
from roofnet.scene.records import Records, joined
from roofnet.version import VERSION

MOST_SOLIDS = 20_000
"""Past so many buildings the page shows outlines, and solids for up to so many flagged ones."""

# The attributes that the page's table shows.
_COLUMNS = ("source_id", "status", "roof_shape", "fit_rmse", "fit_share", "method", "point_count", "reason")
# Those that it shows for an update.
_CHANGE_COLUMNS = ("source_id", "change", "action", "area_gained", "area_lost", "area_altered", "reason")
# The values of a status, and of a change, that call for a look at the building.
_FLAGGED = {"status": ("poor_fit", "fallback", "failed"), "change": ("changed", "demolished", "new")}
# The page shows so many of an update's buildings before and after.
_MOST_MOMENTS = 5000
# The page's scripts, in the order in which they run.
_SCRIPTS = (
    "town.js",
    "terrain.js",
    "colours.js",
    "camera.js",
    "shaders.js",
    "scene.js",
    "panels.js",
    "changes.js",
    "page.js",
)
# The page holds the points of so many of the worst fits.
_WORST = 300
# It also holds the points of so many other buildings, drawn at random.
_OTHERS = 100
# The most points that the page holds for all those buildings together.
_POINTS_IN_ALL = 300_000
# The most points that it holds for one building.
_POINTS_OF_ONE = 4000


class _PointsChoice(NamedTuple):
    """A building whose points the page may show."""

    rank: tuple[float, ...]
    """The higher the rank, the sooner the building is chosen."""
    number: int
    """The building's position in the page's list."""
    building: Building
    read_points: Callable[[], Floats]


@dataclass(slots=True)
class _PageBuilding:
    """What is kept of a building. Text takes far less memory than the objects that it stands for."""

    columns: str
    """JSON of the attributes that the table shows."""
    is_flagged: bool
    place: BoundingCylinder | None = None
    outline: BaseGeometry | None = None
    details: tuple[str, str] | None = None
    """JSON of all its attributes and JSON of its solid, unless it is shown only as an outline."""

    def as_json(self) -> str:
        """Return JSON of the pair of its attributes and its shape."""
        if self.details:
            return "[{},{}]".format(*self.details)
        shape = shapes.outline_shape(self.outline, self.place) if self.outline and self.place else "null"
        return f"[{self.columns},{shape}]"


class Report:
    """The page in the making. It takes buildings one at a time, and reads only the points that it shows."""

    def __init__(self, flagged_by: Literal["status", "change"] = "status") -> None:
        """Begin the page of a run or a model, or with `flagged_by="change"` that of an update."""
        self._flagged_by = flagged_by
        self._columns = _COLUMNS if flagged_by == "status" else _CHANGE_COLUMNS
        self._moments: dict[int, list[list[int]]] = {}
        self._entries: list[_PageBuilding] = []
        self._solids = 0
        self._worst: list[_PointsChoice] = []
        self._others: list[_PointsChoice] = []
        self._random = random.Random(0)
        self._images = PageImages()
        self._terrain = PageTerrain()

    def add(self, building: Building, read_points: Callable[[], Floats] | None = None) -> None:
        """Take a building. `read_points` returns its points in its units, and may be called by `write`."""
        number = len(self._entries)
        if number == MOST_SOLIDS:
            self._keep_only_flagged_solids()
        attributes = _shown_attributes(building)
        columns = compact_json({name: attributes[name] for name in self._columns if name in attributes})
        entry = _PageBuilding(
            columns, is_flagged=attributes.get(self._flagged_by) in _FLAGGED[self._flagged_by]
        )
        faces = shapes.labelled_faces(building)
        if faces:
            entry.place = shapes.place_of(faces)
            entry.outline = shapes.outline_of(faces)
        self._entries.append(entry)

        has_room_for_solid = number < MOST_SOLIDS or (entry.is_flagged and self._solids < MOST_SOLIDS)
        if not has_room_for_solid:
            return
        solid = shapes.solid_shape(faces, entry.place, self._images.number_of) if entry.place else "null"
        entry.details = compact_json(attributes), solid
        self._solids += 1
        if faces and read_points:
            # Another program's buildings have no measure of fit, so they are ranked at random.
            rmse = attributes.get("fit_rmse", "")
            badness = self._random.random() if isinstance(rmse, str) else rmse
            plain = building._without_textures()
            self._consider(_PointsChoice((entry.is_flagged, badness), number, plain, read_points))

    def add_moments(self, before: Building | None, after: Building | None) -> None:
        """Take the last building as it was before an update and as it is after. Either may be missing."""
        place = self._entries[-1].place
        if place and len(self._moments) < _MOST_MOMENTS:
            moments = [
                shapes.loose_triangles(building, place) if building else [] for building in (before, after)
            ]
            if any(moments):
                self._moments[len(self._entries) - 1] = moments

    def add_terrain(self, patch: TerrainPatch) -> None:
        """Take a patch of terrain."""
        self._terrain.add(
            patch, self._images.number_of(patch._texture.atlas) if patch._texture else shapes.NO_IMAGE
        )

    def _keep_only_flagged_solids(self) -> None:
        """Turn each building so far that is not flagged into an outline."""
        for entry in self._entries:
            if not entry.is_flagged:
                entry.details = None
                self._solids -= 1

    def _consider(self, choice: _PointsChoice) -> None:
        """Keep a building among the worst fits. The best of too many goes to the random draw of others."""
        heapq.heappush(self._worst, choice)
        if len(self._worst) > _WORST:
            displaced = heapq.heappop(self._worst)
            heapq.heappush(self._others, displaced._replace(rank=(self._random.random(),)))
        if len(self._others) > _OTHERS:
            heapq.heappop(self._others)

    def write(
        self, path: Path, title: str, summary: Mapping[str, object], cloud: Records | None = None
    ) -> None:
        """Write the page to `path`, with the run's `summary` and a `cloud` in metres over the whole town.

        Raise InputError if there is a cloud but the buildings stand in each other.
        """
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
            "columns": [*self._columns, "installations"],
            "flaggedBy": self._flagged_by,
            "flagged": _FLAGGED[self._flagged_by],
            "changes": self._moments,
            "surfaces": shapes.SURFACES,
            "views": self._views(None if is_stacked else outlines),
            "town": base64.b64encode(zlib.compress(town.encode())).decode(),
            "images": self._images.as_texts(),
            "textureParts": shapes.TEXTURE_PARTS,
        }
        with atomic(path) as file:
            file.write(_html(run).encode())

    def _notes(self, is_stacked: bool) -> list[str]:
        """Return the sentences that tell the reader where the page departs from the model."""
        notes = []
        if is_stacked:
            notes.append("The buildings' coordinates overlap, so they are shown side by side.")
        if len(self._entries) > MOST_SOLIDS:
            notes.append(
                f"Past {MOST_SOLIDS:,} buildings, only flagged ones are in 3D. The rest are outlines."
            )
        if self._images.is_reduced:
            notes.append("The textures are shown coarser than the model has them.")
        if self._terrain.is_reduced:
            notes.append("The terrain is shown coarser than the model has it.")
        return notes

    def _views(self, outlines: shapely.STRtree | None) -> dict[int, object]:
        """Read the points of the chosen buildings, and return them by the buildings' numbers.

        With the town's `outlines`, points that lie nearer to a neighbour are left out.
        """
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
        """Return JSON of the geometry and the attributes, about the middle of the town."""
        placed = [entry.place for entry in self._entries if entry.place]
        places = np.array(in_rows(placed) if is_stacked else placed).reshape(-1, 5)
        origin = np.median(places[:, :3], axis=0).round() if placed else np.zeros(3)
        places[:, :3] -= origin
        corners, triangles = ground_under(places[:, :3] if placed else np.zeros((1, 3)))
        parts = {
            "places": compact_json(places.round(2).tolist()),
            "ground": compact_json([steps(centimetres(corners)), steps(triangles.ravel())]),
            "terrain": "[]" if is_stacked else self._terrain.as_json(origin),
            "cloud": compact_json([steps(centimetres(cloud["xyz"] - origin)), cloud["code"].tolist()]),
            "buildings": f"[{','.join(entry.as_json() for entry in self._entries)}]",
        }
        return "{" + ",".join(f'"{name}":{text}' for name, text in parts.items()) + "}"


def _shown_attributes(building: Building) -> dict[str, Attribute]:
    """Return a building's attributes as JavaScript can hold them, with the number of its installations."""
    attributes = {writable(name): number_or_text(value) for name, value in building.attributes.items()}
    installation_count = sum(len(part.installations) for part in (building, *building.parts))
    if installation_count:
        attributes.setdefault("installations", installation_count)
    return attributes


def _html(run: Mapping[str, object]) -> str:
    """Return the whole page: its template filled with the style, the data `run` and the scripts."""

    def text(name: str) -> str:
        return (files(__package__) / name).read_text("utf-8")

    # With no "<" left in it, nothing that a user named can end the script.
    data = compact_json(run).replace("<", "\\u003c")
    scripts = "".join(
        f"<script>{script}</script>\n" for script in (f"const run = {data};", *map(text, _SCRIPTS))
    )
    return text("page.html").replace("/* page.css */", text("page.css")).replace("<!-- scripts -->", scripts)

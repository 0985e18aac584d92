"""The stages of the textures: sorting the points' colours, and painting an atlas for each block."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from roofnet.batch.blocks.reading import widened
from roofnet.batch.planning.sorting import POINTS_A_TASK
from roofnet.batch.scenery.site import Shelf, Site
from roofnet.batch.workers import DIED, Attempt, Stage
from roofnet.errors import InputError
from roofnet.geometry.arrays import Floats, Ints
from roofnet.io.points.colours import ColourStore, coloured_points
from roofnet.io.points.read import is_las
from roofnet.io.points.tiles import Box, Tile, box_of, union, within
from roofnet.io.rasters.orthophoto import open_orthophoto
from roofnet.io.runs.journal import Entry
from roofnet.model.building import Building
from roofnet.model.face import Face
from roofnet.model.meshes import TERRAIN_COLOUR
from roofnet.scene.crowding import DENSEST
from roofnet.scenery.charts import Chart, Picture, Sheet
from roofnet.scenery.filling import Layers, filled
from roofnet.scenery.ground import BlockGround
from roofnet.scenery.painting import ON_SURFACE, RoofView, picture_of
from roofnet.scenery.tin import floor_heights

# Unless the settings say otherwise, no pixel is narrower than this, in metres.
_FINEST_PIXEL = 0.1
# A pixel that is made from points is this share of their spacing wide.
_PIXEL_IN_SPACINGS = 0.6
# Points are read this many metres round the surfaces, which holds the rim of a chart of fine pixels.
_MARGIN = 2.0
# Points within this many metres of a wall give the ground no colour.
_LEAN = 0.6


@dataclass(frozen=True)
class ColourSorting:
    """The task of putting the colours of some of a tile's points into the store."""

    store: ColourStore
    tile: Tile
    number: int
    """The tile's position among the run's tiles."""
    start: int
    """The position in the tile of the first point."""
    area: Box | None
    """The box, in metres, outside which points are not needed."""

    def __call__(self) -> list[Entry]:
        """Store the points that have colours, and return an entry with their number."""
        chunks = coloured_points(self.tile, self.start, min(self.start + POINTS_A_TASK, self.tile.count))
        needed = (within(chunk, self.area) if self.area else chunk for chunk in chunks)
        try:
            return [{"count": self.store.put(f"{self.number}-{self.start}", needed)}]
        except InputError as error:
            return [{"count": 0, "fault": str(error)}]

    def rescue(self, attempt: Attempt) -> list[Entry]:
        """Give these colours up, since reading them has killed a worker."""
        return [{"count": 0, "fault": f"{self.tile.path}: {DIED}"}]


def sort_colours(tiles: Sequence[Tile], shelf: Shelf, area: Box | None, stage: Stage) -> None:
    """Put the colours of the tiles' points on the shelf. Raise InputError if there are none."""
    tasks = [
        ColourSorting(_colour_store(shelf), tile, number, start, area)
        for number, tile in enumerate(tiles)
        for start in range(0, tile.count if is_las(tile.path) else 1, POINTS_A_TASK)
    ]
    entries = [entry for (entry,) in stage("colours", tasks)]
    if not any(entry["count"] for entry in entries):
        others = f" and {len(tiles) - 1} more" if len(tiles) > 1 else ""
        hint = "; roofnet reads those of LAS and PLY, and --texture also takes an orthophoto"
        cause = f"{tiles[0].path}{others}: the points have no colours{hint}"
        raise InputError(next((entry["fault"] for entry in entries if "fault" in entry), cause))


def _colour_store(shelf: Shelf) -> ColourStore:
    """Return the store of a run's coloured points."""
    return ColourStore(shelf.folder / "colours")


def paint_atlas(site: Site) -> Entry:
    """Save an atlas of the block's roofs and terrain, and return where on it each lies that has colours.

    The entry's `placements` are those of the buildings in order, and then that of the terrain.
    """
    roofs = [_roof_faces(building) for building in site.buildings()]
    boxes = [box_of(np.concatenate([face.rings[0] for face in faces])) for faces in roofs]
    if tin := site.shelf.load("tin", site.key, "vertices"):
        boxes.append(box_of(tin[0] * site.scene.frame.units.factors))
    if not boxes:
        return {}
    reach = widened(union(boxes), _MARGIN)
    texture = site.scene.job.texture
    palette = _Photograph(site, texture, reach) if isinstance(texture, Path) else _ColouredPoints(site, reach)
    chosen_pixel = site.scene.job.settings.texture_pixel
    sheet = Sheet(boxes, chosen_pixel if chosen_pixel else max(palette.pixel, _FINEST_PIXEL))

    records, _ = site.scene.store.read(reach)
    settings = site.scene.job.settings
    is_building = np.isin(records["code"], settings.building_classes) & settings.use_classes
    others = _ByEasting(records["xyz"][~is_building])
    colours = []
    for chart, faces in zip(sheet.charts, roofs, strict=False):
        view = RoofView(chart, faces)
        is_hidden = view.under_crowns(others.points[others.rows_in(chart.box)], _spacing(site))
        colours.append(view.completed(palette.of_roof(view), is_hidden))
    if tin:
        colours.append(palette.of_ground(sheet.charts[-1]))

    placements = [
        None if found is None else sheet.paint(number, found) for number, found in enumerate(colours)
    ]
    if any(placements):
        site.shelf.save("atlas", site.key, jpeg=np.frombuffer(sheet.as_jpeg(), np.uint8))
    return {"placements": placements}


def _roof_faces(building: Building) -> list[Face]:
    """Return the roof faces of a building, its parts and its installations, in metres."""
    return [
        Face(face.kind, tuple(ring * face._units.factors for ring in face.rings))
        for face in building._all_faces
        if face.kind == "RoofSurface"
    ]


def _spacing(site: Site) -> float:
    """Return the metres between the block's points."""
    return float(min(site.scene.density, DENSEST) ** -0.5)


class _ByEasting:
    """Points among which those in a box are quickly found."""

    def __init__(self, points: Floats) -> None:
        self.points = points
        self._order = np.argsort(points[:, 0], kind="stable")
        self._x, self._y = points[self._order, :2].T.copy()

    def rows_in(self, box: Box) -> Ints:
        """Return the rows of the points in a box."""
        west, south, east, north = box
        strip = slice(*np.searchsorted(self._x, [west, east]))
        return np.asarray(self._order[strip][(self._y[strip] > south) & (self._y[strip] < north)])


class _Photograph:
    """An orthophoto as the source of a block's colours."""

    def __init__(self, site: Site, path: Path, reach: Box) -> None:
        self._photo = open_orthophoto(path, site.scene.frame)
        pixel = self._photo.pixel_in(reach)
        self.pixel = 1.0 if pixel is None else pixel
        """The width of pixel, in metres, that loses nothing."""

    def of_roof(self, view: RoofView) -> Picture:
        """Return the picture of a roof."""
        return self._photo.picture(view.chart)

    def of_ground(self, chart: Chart) -> Layers | None:
        """Return the colours of the ground, which is plain where the photograph ends, or None if all is."""
        colours, is_known = self._photo.picture(chart)
        colours[~is_known] = np.multiply(TERRAIN_COLOUR, 255)
        return colours if is_known.any() else None


class _ColouredPoints:
    """The survey's own points as the source of a block's colours."""

    def __init__(self, site: Site, reach: Box) -> None:
        self._site = site
        self._spacing = _spacing(site)
        self.pixel = round(_PIXEL_IN_SPACINGS * self._spacing, 2)
        """The width of pixel, in metres, that loses nothing."""
        records = _colour_store(site.shelf).read(reach, self.pixel)
        self._index = _ByEasting(np.ascontiguousarray(records["xyz"]))
        self._colours = records["rgb"]

    def of_roof(self, view: RoofView) -> Picture:
        """Return the picture of a roof, from the points within its outline."""
        rows = self._index.rows_in(view.chart.box)
        heights = view.heights_over(self._index.points[rows])
        return self._picture(view.chart, rows[np.isfinite(heights)], heights[np.isfinite(heights)])

    def of_ground(self, chart: Chart) -> Layers | None:
        """Return the colours of the ground, or None if no point there has any."""
        arrays = self._site.shelf.load("ground", self._site.key, "samples", "heights")
        assert arrays is not None
        rows = self._index.rows_in(chart.box)
        # Clouds are coloured from a photograph, in which the eaves lean over the ground beside them.
        rows = rows[np.isinf(floor_heights(self._index.points[rows], self._site.floors(), _LEAN))]
        local = self._index.points[rows] - self._site.corner
        heights = local[:, 2] - BlockGround(*arrays).heights_at(local[:, :2])
        picture = self._picture(chart, rows, heights)
        return filled(*picture) if picture.is_known.any() else None

    def _picture(self, chart: Chart, rows: Ints, heights: Floats) -> Picture:
        """Return the picture of a surface from some points, which lie at these heights over it."""
        is_on = np.abs(heights) < ON_SURFACE
        return picture_of(chart, self._index.points[rows], self._colours[rows], is_on, self._spacing)

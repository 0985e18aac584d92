"""Giving a run's buildings their terrain and textures, a block at a time."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from roofnet.batch.blocks.reading import block_box, widened
from roofnet.batch.planning.index import describe_box
from roofnet.batch.planning.selection import Selection
from roofnet.batch.scenery.site import Key, Shelf, Site, SiteTask, keys_in
from roofnet.batch.scenery.terrain import floors_of, make_tin, save_ground, trace_curves
from roofnet.batch.scenery.textures import paint_atlas, sort_colours
from roofnet.batch.scenes import ScenePlan
from roofnet.batch.workers import Stage
from roofnet.errors import InputError
from roofnet.io.points.tiles import Box, box_of, overlap, union
from roofnet.io.rasters.orthophoto import open_orthophoto
from roofnet.io.runs.journal import Entry, as_entry
from roofnet.model.building import Building
from roofnet.model.face import Face
from roofnet.model.terrain import TerrainPatch
from roofnet.model.texture import Atlas, Texture
from roofnet.scenery.charts import coordinates_on

# Buildings that were picked by their ids get terrain this many metres round them.
_SURROUNDINGS = 25.0
# So many blocks that fail are named one by one.
_LISTED_FAULTS = 10
# About so many files are tested for lying over each other.
_SAMPLED_FILES = 50


class Scenery:
    """The terrain and textures of one run, which begins by checking that there are colours to be had.

    InputError is raised if the points have none, or the photograph misses them.
    """

    def __init__(
        self, plan: ScenePlan, selection: Selection, folder: Path, stage: Stage, say: Callable[[str], None]
    ) -> None:
        self._plan = plan
        self._selection = selection
        self._job = plan.scene.job
        self._shelf = Shelf(folder / "scenery")
        self._stage = stage
        self._say = say
        self._fault_count = 0
        if isinstance(self._job.texture, Path):
            self._check_reach(self._job.texture)
        elif self._job.texture:
            sort_colours(plan.tiles, self._shelf, plan.needed, stage)

    def _check_reach(self, path: Path) -> None:
        """Raise InputError if a photograph reaches none of the tiles, or not the area that is wanted."""
        scene = self._plan.scene
        boxes = [scene.area.box] if scene.area else [tile.box for tile in self._plan.tiles]
        if not any(map(open_orthophoto(path, scene.frame).reaches, boxes)):
            place = describe_box(union(boxes), scene.frame)
            raise InputError(f"{path}: the photograph does not reach the points, which cover {place}")

    def check_side_by_side(self) -> None:
        """Raise InputError if most files of cut buildings lie over each other, each about its own origin."""
        boxes = np.array([shapely.box(*tile.box) for tile in self._plan.tiles])
        sample = boxes[:: len(boxes) // _SAMPLED_FILES + 1]
        rows, _ = shapely.STRtree(boxes).query(shapely.centroid(sample), "intersects")
        if np.count_nonzero(np.bincount(rows) > 1) > len(sample) / 2:
            raise InputError(
                "terrain and textures need buildings that stand in one map, and these files overlap"
            )

    def dress(self, buildings: Iterable[Building]) -> Iterator[Building | TerrainPatch]:
        """Yield the failed buildings at once, and in the end each block's buildings and then its terrain."""
        self._shelf.clear_lists()
        boxes: dict[Key, Box] = {}
        floor_keys: set[Key] = set()
        for building in buildings:
            if not building.faces:
                yield building
                continue
            box = box_of(
                np.concatenate([face.rings[0] for face in building._all_faces]) * building._units.factors
            )
            x, y = np.reshape(box, (2, 2)).mean(axis=0)
            (key,) = keys_in((x, y, x, y))
            boxes[key] = union([box, boxes.get(key, box)])
            self._shelf.append("buildings", key, as_entry(building))
            for key, floor in floors_of(building) if self._job.terrain else ():
                self._shelf.append("floors", key, [floor.plan.wkb_hex, floor.height])
                floor_keys.add(key)
        if boxes:
            yield from self._dressed(self._sites({*boxes, *floor_keys}, union(boxes.values())))

    def _sites(self, built: set[Key], extent: Box) -> list[Site]:
        """List the blocks with buildings, whose `extent` is in metres, and those with wanted terrain."""
        area = self._plan.scene.area
        wanted = area.box if area else None
        if self._selection.ids:
            wanted = widened(extent, _SURROUNDINGS)
        scenes = {block.key: block.scene for block in self._plan.surveyed_blocks()}
        keys = set(built)
        if self._job.terrain:
            keys.update(key for key in scenes if wanted is None or overlap(block_box(key), wanted))
        return [Site(scenes.get(key, self._plan.scene), key, self._shelf, wanted) for key in sorted(keys)]

    def _dressed(self, sites: Sequence[Site]) -> Iterator[Building | TerrainPatch]:
        """Run the stages, and yield what they make. The entries of the last two wait on the shelf."""
        if self._job.terrain:
            self._run("ground", save_ground, sites)
            self._run("terrain", make_tin, sites)
            self._run("curves", trace_curves, sites)
        if self._job.texture:
            self._run("textures", paint_atlas, sites)
        count = plain_count = 0
        for site in sites:
            for item in _finished(site):
                yield item
                if isinstance(item, Building):
                    count += 1
                    plain_count += not any(face._texture for face in item._all_faces)
        if self._job.texture and plain_count:
            source = self._job.texture if isinstance(self._job.texture, Path) else "the points"
            self._say(
                f"Warning: {plain_count} of the {count} buildings stay plain, since {source} "
                "gave no colours there, or trees hide their roofs"
            )

    def _run(self, name: str, work: Callable[[Site], Entry], sites: Sequence[Site]) -> None:
        """Run a stage, put each block's entry on the shelf under its name, and warn of those that fail."""
        results = self._stage(name, [SiteTask(work, site) for site in sites])
        for (entry,), site in zip(results, sites, strict=True):
            self._shelf.append(name, site.key, entry)
            self._fault_count += "fault" in entry
            if "fault" in entry and self._fault_count <= _LISTED_FAULTS:
                self._say(f"Warning: block_{site.name} lacks its {name}: {entry['fault']}")


def _finished(site: Site) -> Iterator[Building | TerrainPatch]:
    """Yield a block's buildings and its terrain, with all that the stages have made for them."""
    made = {
        key: value
        for name in ("curves", "textures")
        for entry in site.shelf.lines(name, site.key)
        for key, value in entry.items()
    }
    curves = iter(made.get("curves", ()))
    placements = iter(made.get("placements", ()))
    jpeg = site.shelf.load("atlas", site.key, "jpeg")
    atlas = Atlas(jpeg[0].tobytes() if jpeg else b"")
    for building in site.buildings():
        if lines := next(curves, None):
            building = _with_curves(building, lines)
        if placement := next(placements, None):
            building = _with_texture(building, atlas, placement)
        yield building
    if tin := site.shelf.load("tin", site.key, "vertices", "triangles"):
        vertices, triangles = tin
        frame = site.scene.frame
        texture = None
        if placement := next(placements, None):
            texture = Texture(atlas, coordinates_on(placement, vertices * frame.units.across))
        yield TerrainPatch(f"terrain_{site.name}", vertices, triangles, frame.name, frame.units, texture)


def _with_curves(building: Building, curves: list[list[list[list[float]]]]) -> Building:
    """Return a building with the lines where it meets the terrain. Its own come first, then each part's."""
    own, *parts = (
        replace(part, _terrain_curves=tuple(np.array(line) for line in lines if line))
        for part, lines in zip((building, *building.parts), curves, strict=True)
    )
    return replace(own, parts=tuple(parts))


def _with_texture(building: Building, atlas: Atlas, placement: Sequence[float]) -> Building:
    """Return a building whose roof faces, at every level, lie on a chart of an atlas."""

    def textured(face: Face) -> Face:
        if face.kind != "RoofSurface":
            return face
        coordinates = coordinates_on(placement, np.concatenate(face.rings) * face._units.across)
        return replace(face, _texture=Texture(atlas, coordinates))

    return building._with_faces(textured)

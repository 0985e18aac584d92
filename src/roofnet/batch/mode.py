"""Whether a run's files are the tiles of a scene, or one building each."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import shapely

from roofnet.batch.job import Job
from roofnet.errors import InputError
from roofnet.io.points.read import read_scan
from roofnet.io.points.roofn3d import is_roofn3d_table
from roofnet.io.points.scenes import is_scene, scene_files
from roofnet.model.cloud import FOOTPRINT_ERROR
from roofnet.settings import Mode

_SAMPLE = 20_000


def is_taken_as_scene(mode: Mode, files: Sequence[Path], job: Job, say: Callable[[str], None]) -> bool:
    """Decide whether the files are the tiles of a scene, and tell the user through `say`."""
    as_scene = (
        mode == "scene" or is_scene(files, job.georeference, job.settings) or _covers_footprints(files, job)
    )
    if mode == "buildings" and as_scene:
        say(
            "Warning: the input looks like tiles, but each file becomes one building; tiles need --mode scene"
        )
    if mode != "auto":
        return mode == "scene"
    taken = "tiles of a scene" if as_scene else "one building a file"
    say(f"Taking the input as {taken}; --mode overrides that")
    return as_scene


def _covers_footprints(files: Sequence[Path], job: Job) -> bool:
    """Tell whether the first file holds several whole footprints, and is not named after one of them."""
    path = scene_files(files)[0]
    if not job.footprints or is_roofn3d_table(path):
        return False
    try:
        scan = read_scan(path, job.georeference, _SAMPLE)
        footprints = job.footprints.load(scan.crs)
    except InputError:
        return False  # The run will name it.
    points = np.asarray(shapely.points(scan.points[np.isfinite(scan.points).all(axis=1), :2]))
    hull = shapely.MultiPoint(points.tolist()).convex_hull.buffer(FOOTPRINT_ERROR / scan.units.across)
    whole = [footprints.all[row] for row in footprints.tree.query(hull, "contains")]
    if len(whole) < 2 or any(footprint.source_id == scan.source_id for footprint in whole):
        return False
    # The hull of one bent building may hold its neighbours, but has no points in them.
    plans = [footprint.geometry for footprint in whole]
    counts = np.bincount(shapely.STRtree(points).query(plans, "contains")[0], minlength=len(plans))
    return bool(np.count_nonzero(counts / shapely.area(plans) > len(points) / hull.area / 2) > 1)


def tiles_among(files: list[Path], named: Sequence[Path], say: Callable[[str], None]) -> list[Path]:
    """Return the files that are tiles: the LAS files, if there are any, and all that were named outright."""
    tiles = sorted({*scene_files(files), *set(files).intersection(named)})
    if len(tiles) == len(files):
        return files
    say(f"Passing over {len(files) - len(tiles)} files beside the tiles that are not LAS")
    return tiles

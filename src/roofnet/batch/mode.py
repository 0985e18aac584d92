"""Whether a run's files are the tiles of a scene, or one building each."""

from collections.abc import Callable, Sequence
from pathlib import Path

from roofnet.batch.job import Job
from roofnet.io.points.tiles import is_scene, scene_files
from roofnet.settings import Mode


def is_taken_as_scene(mode: Mode, files: Sequence[Path], job: Job, say: Callable[[str], None]) -> bool:
    as_scene = mode == "scene" or is_scene(files, job.georeference, job.settings)
    if mode == "buildings" and as_scene:
        say(
            "Warning: the input looks like tiles, but each file becomes one building; tiles need --mode scene"
        )
    if mode != "auto":
        return mode == "scene"
    taken = "tiles of a scene" if as_scene else "one building a file"
    say(f"Taking the input as {taken}; --mode overrides that")
    return as_scene


def tiles_among(files: list[Path], named: Sequence[Path], say: Callable[[str], None]) -> list[Path]:
    tiles = sorted({*scene_files(files), *set(files).intersection(named)})
    if len(tiles) == len(files):
        return files
    say(f"Passing over {len(files) - len(tiles)} files beside the tiles that are not LAS")
    return tiles

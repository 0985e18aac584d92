"""Run every method and command on small made-up scans, and print the kernels that Python called.

`make kernels` keeps the output as `kernels.json`, by which `roofnet compile` compiles them all. If a test
says that a kernel is not in that list even then, add a step here that reaches it.
"""

import contextlib
import io
import os
import sys
import tempfile
from pathlib import Path
from typing import get_args

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import shapely

import roofnet
from catalogue import HERE, write_footprints, write_tile
from roofnet import Settings
from roofnet.batch.precompile import called
from roofnet.batch.warming import warm_up
from roofnet.cli import main
from roofnet.scene.forest import Forest
from roofnet.scene.records import KINDS
from roofnet.settings import LODS, MethodName
from roofnet.simulation.street import scanned_house


def command(*words):
    with contextlib.redirect_stdout(io.StringIO()):
        try:
            main([str(word) for word in words])
        except SystemExit as stop:
            assert not stop.code, words


def cut_buildings():
    """Each method, and the settings that take another way, on a few kinds of house."""
    variants = [Settings(method=method) for method in get_args(MethodName)]
    variants += [
        Settings(plane_detection="ransac", lods=LODS),
        Settings(method="template", exact_coverage=False),
    ]
    for shape in ("gable", "compound"):
        points = scanned_house(shape, [1], 8).points
        for settings in variants:
            roofnet.reconstruct(points, settings=settings)
    roofnet.reconstruct(scanned_house("tent", [1], 8).points, settings=Settings(method="primitive"))


def terrace():
    """The points, classes and plans of three joined houses, a house round a yard, and a tree."""
    random = np.random.default_rng(0)
    x, y = random.uniform(0, (56, 44), (16_000, 2)).T
    plans = [shapely.box(6 + 8 * number, 6, 14 + 8 * number, 15) for number in range(3)]
    plans.append(shapely.box(28, 20, 50, 40) - shapely.box(35, 26, 43, 34))
    heights = np.zeros(len(x))
    for number, plan in enumerate(plans):
        inside = shapely.contains_xy(plan, x, y)
        heights[inside] = 5 + number + 0.7 * shapely.distance(plan.boundary, shapely.points(x, y)[inside])
    classes = np.where(heights > 0, 6, 2)
    is_tree = np.hypot(x - 12, y - 30) < 4
    heights[is_tree] = random.uniform(2, 9, is_tree.sum())
    classes[is_tree] = 5
    points = np.column_stack([x, y, heights + random.normal(0, 0.02, len(x))]) + HERE
    return points, classes, [shapely.transform(plan, lambda corners: corners + HERE[:2]) for plan in plans]


def write_forest():
    """The settings for a classifier of the kind that the first release trained, with one leaf."""
    zero = np.zeros(1, np.int32)
    votes = np.ones((1, len(KINDS)), np.uint8)
    forest = Forest(zero, np.full(1, -1, np.int8), np.zeros(1, np.float32), zero, votes)
    Path("forest.npz").write_bytes(forest.as_bytes())
    Path("forest.toml").write_text('classifier = "forest.npz"')
    return "forest.toml"


def scenes():
    """A tile without classes or footprints, one with both into every format, and the other commands."""
    points, classes, plans = terrace()
    options = ["--mode", "scene", "--jobs", 1, "--lod", "0", "--lod", "1.3", "--lod", "2.3"]
    command("reconstruct", write_tile(Path("bare.las"), points), *options, "-o", "found.json")
    tile = write_tile(Path("tile.las"), points, classes)
    footprints = write_footprints(Path("plans.gpkg"), plans)
    outputs = ["-o", "city.gml", "--report", "report.html"]
    command("reconstruct", tile, "--footprints", footprints, *options, *outputs)
    for ending in ("obj", "glb", "3dtiles", "gpkg"):
        roofnet.write(roofnet.read_buildings("city.gml"), f"city.{ending}", geoid_height=0)
    # A sparse survey with footprints has its own way to find planes.
    sparse = write_tile(Path("sparse.las"), points[::3], classes[::3])
    command("reconstruct", sparse, "--footprints", footprints, *options, "--terrain", "-o", "sparse.json")
    command("update", "city.gml", sparse, "--jobs", 1, "-o", "updated.gml")
    command("validate", "city.gml")
    command("view", "city.gml", "--points", tile, "-o", "view.html")
    command("classify", tile, "-o", "classified.las")
    command("classify", tile, "--config", write_forest(), "-o", "by-forest.las")


def scores():
    """Simulate a set of houses, reconstruct it from text files, and score the result."""
    command("simulate", "-o", "set", "--count", 2)
    command("reconstruct", "set/points", "--jobs", 1, "-o", "set.json")
    command("evaluate", "set.json", "--reference", "set")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        warm_up()
        cut_buildings()
        scenes()
        scores()
    sys.stdout.write(called() + "\n")

"""Small simulated towns, as tiles."""

import numpy as np

import roofnet
from catalogue import HERE, write_tile
from roofnet.simulation import town
from roofnet.simulation.flight import survey_town
from roofnet.simulation.parts import prism, ridged
from roofnet.simulation.scanner import Survey

LEVEL = np.zeros((1, 4))

# The row of houses stands across the edge between two blocks.
ORIGIN = HERE - (22, 0, 0)


def gable_hull(x, y=20, width=6, length=10, eaves=6):
    return prism("roof", ridged(width, length, 3, length), -eaves - 1).moved(x, y, eaves).corners


def flat_hull(x, y, width, length, height):
    return town.box(np.array([x, y]), (width, length), (-1, height), 0)


def surveyed(*hulls, density=10):
    scene = town.Town(45, LEVEL, [town.ScannedBody.of_hulls(hulls, town.BUILDING)])
    return survey_town(scene, Survey(density=density, look_angle=8), np.random.default_rng(0))


def tile_of(folder, *hulls, density=10):
    points, codes, _ = surveyed(*hulls, density=density)
    return write_tile(folder / "tile.laz", points + ORIGIN, codes)


def found_in(tile, **options):
    return list(roofnet.reconstruct_files(tile, mode="scene", **options))

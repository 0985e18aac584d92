"""Dormers, chimneys and roof units to put on the catalogue's houses."""

import math

import roofnet
from catalogue import EAVES, house, scanned
from roofnet.geometry.frames import rotate
from roofnet.simulation.parts import polygon, prism, rectangle, ridged, sloped


def gable_dormer(y):
    return prism("gable_dormer", rotate(ridged(2.4, 3.2, 0.9, 3.2), math.pi / 2), -2).moved(1.6, y, 6.8)


def shed_dormer(y):
    return prism("shed_dormer", sloped(3.2, 2.6, -0.5), -2).moved(1.6, y, 7.6)


def flat_dormer(y, width=2.6, length=3.2):
    return prism("shed_dormer", rectangle(length, width), -3).moved(length / 2, y, 7.4)


def hipped_dormer(y):
    top = ridged(3, 3.6, 1.1, 3.6)
    top[4, 1] += 1.5
    return prism("gable_dormer", rotate(top, math.pi / 2), -2).moved(1.8, y, 6.6)


def chimney(x, y, top=None):
    return prism("square_chimney", rectangle(0.9, 0.9) if top is None else top, -4).moved(x, y, 9.2)


CASES = {
    "gable dormer": ("gable", [gable_dormer(0)], ["gable_dormer"]),
    "shed dormer": ("gable", [shed_dormer(1)], ["shed_dormer"]),
    "flat dormer": ("gable", [flat_dormer(1)], ["flat_dormer"]),
    "hipped dormer": ("gable", [hipped_dormer(1)], ["hipped_dormer"]),
    "dormer that breaks the eaves": ("gable", [flat_dormer(0, length=4)], ["flat_dormer"]),
    "row of dormers": ("gable", [flat_dormer(y, 1.8) for y in (-3.5, 0, 3.5)], ["flat_dormer"] * 3),
    "box": ("flat", [prism("porch", rectangle(2, 3), -2).moved(1, 1, EAVES + 1.2)], ["roof_unit"]),
    "panel": ("flat", [prism("porch", sloped(1.6, 4, 0.7), -1).moved(1, 1, EAVES + 0.3)], ["roof_unit"]),
    "lantern": (
        "flat",
        [prism("porch", ridged(2.4, 3.4, 0.5, 3.4), -2).moved(1, 1, EAVES + 0.6)],
        ["roof_unit"],
    ),
    "squat box": ("flat", [prism("porch", rectangle(1.1, 1.1), -2).moved(1, 1, EAVES + 0.7)], ["roof_unit"]),
    "chimney on a slope": ("gable", [chimney(-2, 2)], ["square_chimney"]),
    "chimney on the ridge": ("gable", [chimney(0, 2)], ["square_chimney"]),
    "round chimney": ("gable", [chimney(-2, 2, polygon(0.7, 16))], ["round_chimney"]),
    "dormer across a hip": ("hip", [shed_dormer(2.4)], ["shed_dormer"]),
    "dormers that touch": ("gable", [gable_dormer(-1.2), gable_dormer(1.2)], ["gable_dormer"] * 2),
}


def reconstructed(case, **options):
    shape, parts, _ = CASES[case]
    return roofnet.reconstruct(scanned(house(shape, *parts), density=30, look_angle=5), **options)

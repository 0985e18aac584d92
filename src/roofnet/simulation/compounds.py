"""Random houses with the roofs that the shipped templates describe, built of convex parts."""

import math

import numpy as np
from numpy.random import Generator

from roofnet.geometry.arrays import Floats
from roofnet.geometry.frames import rotate
from roofnet.model.shapes import COMPOUND
from roofnet.simulation.houses import House
from roofnet.simulation.parts import prism, rectangle, ridged

FORMS = (
    *("l_gable", "l_gable_mitred", "l_hip", "t_gable", "t_hip", "cross_gable", "cross_hip"),
    *("half_hip", "dutch_gable", "gambrel", "mansard"),
)


def compound_house(form: str, random: Generator) -> House:
    """About the origin, with its main ridge along x and its first wing toward -y."""
    width, eaves = random.uniform(7, 11), random.uniform(3, 7)
    length, pitch = width * random.uniform(1.6, 2.2), math.tan(math.radians(random.uniform(25, 45)))
    build = _winged if form.startswith(("l_", "t_", "cross_")) else _kneed
    tops = build(form, width, length, pitch, random)
    return House(COMPOUND, tuple(prism("roof", top, -eaves).moved(z=eaves) for top in tops))


def _along_x(top: Floats) -> Floats:
    return rotate(top, math.pi / 2)


def _winged(form: str, width: float, length: float, pitch: float, random: Generator) -> list[Floats]:
    is_hipped, is_mitred = form.endswith("hip"), form in ("l_hip", "l_gable_mitred")
    main = _along_x(ridged(width, length, pitch * width / 2, length - width * is_hipped))
    main[4:, 0] = np.maximum(main[4:, 0], (width * is_mitred - length) / 2)
    tops = [main]
    span = width * random.uniform(0.6, 0.95)
    slack = (length - width) / 2 if is_hipped else (length - span) / 2 - 1.5
    x = (span - length) / 2 if form.startswith("l_") else slack * random.uniform(-0.8, 0.8)
    for side in (-1, 1) if form.startswith("cross") else (-1,):
        end = width / 2 + width * random.uniform(0.4, 0.9)
        wing = ridged(span, end, pitch * span / 2, end) + np.array([x, end / 2, 0])
        wing[5, 1] -= span / 2 * is_hipped
        tops.append(wing * (1, side, 1))
    return tops


def _kneed(form: str, width: float, length: float, pitch: float, random: Generator) -> list[Floats]:
    rise = pitch * width / 2
    if form == "half_hip":
        upper = random.uniform(0.4, 0.6)
        top = ridged(width * upper, length, rise * upper, length - width * upper) + np.array(
            [0, 0, rise * (1 - upper)]
        )
        return [_along_x(np.vstack([rectangle(width, length), top]))]
    if form == "dutch_gable":
        inset = width / 2 * random.uniform(0.35, 0.6)
        gable = ridged(width - 2 * inset, length - 2 * inset, rise - pitch * inset, length - 2 * inset)
        gable[:, 2] += pitch * inset
        return [_along_x(np.vstack([rectangle(width, length), gable[:4]])), _along_x(gable)]
    inset, is_hipped = width * random.uniform(0.13, 0.22), form == "mansard"
    span, run = width - 2 * inset, length - 2 * inset * is_hipped
    top = ridged(span, run, span / 2 * random.uniform(0.25, 0.5), run - span * is_hipped)
    top[:, 2] += inset * random.uniform(1.3, 2.2)
    return [_along_x(np.vstack([rectangle(width, length), top]))]

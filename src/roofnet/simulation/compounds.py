"""Random houses with the roofs that the shipped templates describe, built of convex parts."""

import math

import numpy as np
from numpy.random import Generator

from roofnet.geometry.arrays import Floats
from roofnet.geometry.frames import rotate
from roofnet.model.shapes import COMPOUND
from roofnet.simulation.houses import House
from roofnet.simulation.parts import prism, rectangle, ridged

# The roofs with one or two wings across the main ridge.
_WINGED_FORMS = ("l_gable", "l_gable_mitred", "l_hip", "t_gable", "t_hip", "cross_gable", "cross_hip")
# The roofs over one rectangle whose slopes or ends break at a knee.
_KNEED_FORMS = ("half_hip", "dutch_gable", "gambrel", "mansard")
# The names of all the roofs that `compound_house` makes.
FORMS = (*_WINGED_FORMS, *_KNEED_FORMS)


def compound_house(form: str, random: Generator) -> House:
    """Make a house of one of `FORMS` about the origin, its main ridge along x and first wing toward -y."""
    width = random.uniform(7, 11)
    eaves = random.uniform(3, 7)
    length = width * random.uniform(1.6, 2.2)
    pitch = math.tan(math.radians(random.uniform(25, 45)))
    make_tops = _winged_tops if form in _WINGED_FORMS else _kneed_tops
    tops = make_tops(form, width, length, pitch, random)
    return House(COMPOUND, tuple(prism("roof", top, -eaves).moved(z=eaves) for top in tops))


def _along_x(top: Floats) -> Floats:
    """Turn the corners of a roof so that a ridge along y comes to run along x."""
    return rotate(top, math.pi / 2)


def _winged_tops(form: str, width: float, length: float, pitch: float, random: Generator) -> list[Floats]:
    """Return the corners of the main roof and of each wing. All have one `pitch`, as rise over run."""
    is_hipped = form.endswith("hip")
    ridge_length = length - width if is_hipped else length
    main = _along_x(ridged(width, length, pitch * width / 2, ridge_length))
    if form in ("l_hip", "l_gable_mitred"):
        # The ridge stops half a width short of the L's corner, so that the roof turns it in a hip.
        main[4:, 0] = np.maximum(main[4:, 0], (width - length) / 2)
    span = width * random.uniform(0.6, 0.95)
    if form.startswith("l_"):
        x = (span - length) / 2
    else:
        farthest = (length - width) / 2 if is_hipped else (length - span) / 2 - 1.5
        x = farthest * random.uniform(-0.8, 0.8)
    sides = (-1, 1) if form.startswith("cross") else (-1,)
    tops = [main]
    for side in sides:
        run = width / 2 + width * random.uniform(0.4, 0.9)
        wing = ridged(span, run, pitch * span / 2, run) + np.array([x, run / 2, 0])
        if is_hipped:
            wing[5, 1] -= span / 2
        tops.append(wing * (1, side, 1))
    return tops


def _kneed_tops(form: str, width: float, length: float, pitch: float, random: Generator) -> list[Floats]:
    """Return the corners of each convex piece of a kneed roof. `pitch` is rise over run."""
    rise = pitch * width / 2
    eaves = rectangle(width, length)
    if form == "half_hip":
        hipped_share = random.uniform(0.4, 0.6)
        hip = ridged(width * hipped_share, length, rise * hipped_share, length - width * hipped_share)
        hip[:, 2] += rise * (1 - hipped_share)
        return [_along_x(np.vstack([eaves, hip]))]
    if form == "dutch_gable":
        inset = width / 2 * random.uniform(0.35, 0.6)
        gable = ridged(width - 2 * inset, length - 2 * inset, rise - pitch * inset, length - 2 * inset)
        gable[:, 2] += pitch * inset
        return [_along_x(np.vstack([eaves, gable[:4]])), _along_x(gable)]
    # A gambrel is steep along its two sides, and a mansard along all four.
    inset = width * random.uniform(0.13, 0.22)
    span = width - 2 * inset
    run = length - 2 * inset if form == "mansard" else length
    ridge_length = run - span if form == "mansard" else run
    upper = ridged(span, run, span / 2 * random.uniform(0.25, 0.5), ridge_length)
    upper[:, 2] += inset * random.uniform(1.3, 2.2)
    return [_along_x(np.vstack([eaves, upper]))]

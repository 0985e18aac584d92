"""Errors in units of their standard errors.

They have an RMS of 1, which so few houses tell only to about a third.
"""

import math

import numpy as np

from roofnet.simulation.scanner import Survey, scan


def surveys(truth, count):
    for seed in range(count):
        random = np.random.default_rng(seed)
        survey = Survey(density=random.uniform(10, 25), noise=random.uniform(0.02, 0.05))
        yield scan(truth.moved(0, 0, random.uniform(0, math.tau)), survey, random)


def scores(attributes, truth):
    return [(attributes[name] - value) / attributes[f"{name}_error"] for name, value in truth.items()]


def rms(values):
    return np.sqrt(np.mean(np.square(values)))

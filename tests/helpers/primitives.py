"""Running a test on each primitive, and measuring its fit."""

import pytest

from roofnet.reconstruction.methods.primitive.curved import CURVED_PRIMITIVES
from roofnet.reconstruction.methods.primitive.half_hips import HALF_HIPS
from roofnet.reconstruction.methods.primitive.library import PRIMITIVES

each_primitive = pytest.mark.parametrize(
    "primitive",
    PRIMITIVES + HALF_HIPS + CURVED_PRIMITIVES[::3] + CURVED_PRIMITIVES[-2:],
    ids=lambda primitive: primitive.name,
)

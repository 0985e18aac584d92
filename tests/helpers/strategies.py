"""Hypothesis strategies that many tests share."""

import numpy as np
from hypothesis import strategies as st

randoms = st.integers(0, 2**32).map(np.random.default_rng)

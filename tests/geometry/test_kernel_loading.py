"""Tests of `roofnet.geometry.kernel_loading`."""

import os
import subprocess
import sys

import numba

from roofnet.geometry import kernel_loading

KERNELS = """
import numpy as np
from roofnet.geometry.compiled import compiled

@compiled
def squares(count):
    if count < 0:
        raise ValueError("negative")
    return np.arange(count) ** 2

@compiled
def sum_of_squares(count):
    return squares(count).sum()
"""
# It prints a result, how many kernels came from the cache, and whether the compiler's rules were imported.
REPORT = "print({0}(4).tolist(), len(squares.stats.cache_hits), 'numba.np.linalg' in sys.modules)"


def run(folder, *statements):
    """Run statements in a new process that has imported the kernels, and return what it prints."""
    script = "\n".join(["import sys, numpy as np", "from small import *", *statements])
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(folder / "cache")}
    command = [sys.executable, "-c", script]
    return subprocess.run(
        command, cwd=folder, env=environment, check=True, capture_output=True, text=True
    ).stdout


def test_a_cached_kernel_runs_without_the_compiler_and_can_still_be_compiled_into_another(tmp_path):
    (tmp_path / "small.py").write_text(KERNELS)
    assert run(tmp_path, REPORT.format("squares")) == "[0, 1, 4, 9] 0 True\n"
    raising = "try: squares(-1)\nexcept ValueError as error: print(error)"
    printed = run(tmp_path, REPORT.format("squares"), raising, "print(sum_of_squares(4))")
    assert printed == "[0, 1, 4, 9] 1 False\nnegative\n14\n"

    untried = "sys.modules['roofnet.geometry.kernel_loading'].TRIED_RELEASES.clear()"
    assert run(tmp_path, untried, REPORT.format("squares")) == "[0, 1, 4, 9] 1 True\n"


def test_the_pinned_numba_has_been_tried():
    # If this fails after an upgrade, add the release to the set, and see that all the tests pass.
    assert numba.version_info.short in kernel_loading.TRIED_RELEASES

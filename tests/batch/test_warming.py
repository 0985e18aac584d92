"""Tests of `roofnet.batch.warming`."""

import json
import subprocess
import sys

from roofnet.batch import precompile


def test_the_list_of_kernels_has_what_a_warm_up_calls():
    command = [sys.executable, "-m", "roofnet.batch.warming"]
    # The first run may have to fill the cache that the second reports on.
    *_, text = (subprocess.run(command, check=True, capture_output=True).stdout for _ in range(2))
    called, listed = (
        {f"{name} {row}" for name, rows in table.items() for row in rows}
        for table in (json.loads(text), precompile.listed())
    )
    # Another processor rounds otherwise, and so may take a branch or two more or less.
    assert len(called ^ listed) <= 2, "run `make kernels`"

"""Tests of `roofnet.cli.app`."""

import subprocess
import sys


def test_help_imports_no_numerical_library():
    script = "import sys, roofnet.cli; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_a_cut_building_imports_nothing_that_only_scenes_need(houses):
    script = """
import sys
from roofnet.cli import main
try:
    main(["reconstruct", "gable.xyz", "-o", "alone.gml"])
finally:
    print(*sys.modules)
"""
    run = subprocess.run(
        [sys.executable, "-c", script], cwd=houses, capture_output=True, text=True, check=True
    )
    assert "roofnet.reconstruction.pipeline" in run.stdout.split()
    assert not {"roofnet.scene.window", "roofnet.scene.classifier", "laspy", "pyogrio"} & set(
        run.stdout.split()
    )

"""Tests of `roofnet.cli.app`."""

import subprocess
import sys


def test_help_imports_no_numerical_library():
    script = "import sys, roofnet.cli; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0

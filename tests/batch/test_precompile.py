"""Tests of `roofnet.batch.precompile`."""

import sys

from roofnet.batch import precompile


def test_each_listed_kernel_compiles():
    for name, rows in precompile.listed().items():
        precompile._compile_module(name)
        for kernel, *types in rows:
            compiled = getattr(sys.modules[name], kernel).signatures
            assert types in [list(map(precompile._as_json, signature)) for signature in compiled]

"""Tests of `roofnet.geometry.kernel_cache`."""

import importlib
import sys
import tempfile

import numba
import pytest

from roofnet.geometry import kernel_cache

SOURCE = """
from roofnet.geometry.compiled import compiled

@compiled
def doubled(number):
    return 2 * number
"""


@pytest.fixture
def import_kernel(tmp_path, monkeypatch):
    """Import a kernel afresh, as a new process does."""
    (tmp_path / "small.py").write_text(SOURCE)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", None)

    def load():
        monkeypatch.delitem(sys.modules, "small", raising=False)
        return importlib.import_module("small").doubled

    return load


@pytest.mark.parametrize("is_named", [False, True], ids=["beside the package", "NUMBA_CACHE_DIR"])
def test_kernels_are_loaded_from_a_folder_that_cannot_be_written(
    import_kernel, tmp_path, monkeypatch, is_named
):
    def refuse(**_):
        raise PermissionError

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "named") if is_named else "")
    assert import_kernel()(2) == 4
    # Permissions do not bind root, and this is how numba tries a folder.
    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)
    kernel = import_kernel()
    assert kernel(3) == 6
    assert kernel.stats.cache_path is None
    assert kernel.stats.cache_hits and not kernel.stats.cache_misses

    (tmp_path / "small.py").write_text(SOURCE.replace("2 *", "2 + 2 *"))
    assert import_kernel()(3) == 8


def test_a_numba_without_the_private_names_keeps_its_own_cache(import_kernel, monkeypatch):
    kernel_cache._read_only_cache_class.cache_clear()
    monkeypatch.delattr("numba.core.caching.CompileResultCacheImpl")
    assert import_kernel()(2) == 4
    kernel = import_kernel()
    assert kernel(3) == 6
    assert kernel.stats.cache_hits
    kernel_cache.add_read_only_folders(object())

"""Compiling the kernels ahead of their calls, and on several cores, which needs the types of their arguments.

`kernels.json` lists those, by module. `make kernels` writes it, from a rehearsal of every method and command,
and a test holds that it leaves out no kernel that Python calls.
"""

import gc
import json
import logging
import sys
from concurrent.futures import wait
from contextlib import closing, suppress
from functools import cache, partial
from importlib import import_module
from importlib.resources import files
from types import ModuleType
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core.errors import NumbaError
from numba.extending import is_jitted

from roofnet.batch.workers import Processes
from roofnet.geometry.compiled import compiled

_log = logging.getLogger(__name__)

# Each process first compiles numba's own routines, for several seconds, so more than these gain little.
_MOST_PROCESSES = 8


@cache
def listed() -> dict[str, list[list[Any]]]:
    """Return, for each module, rows of a kernel's name and the types of its arguments."""
    return dict(json.loads((files("roofnet.batch") / "kernels.json").read_text()))


def is_listed(kernel: Any, arguments: tuple[Any, ...]) -> bool:
    """Tell whether the list has a kernel with these numba types for its arguments."""
    return [kernel.__name__, *map(_as_json, arguments)] in listed().get(kernel.__module__, ())


def compile_listed(processes: int) -> None:
    """Compile the listed kernels into numba's cache on disk, in so many processes.

    What fails here, as when the list is stale, is compiled when it is called.
    """
    with closing(Processes(min(processes, _MOST_PROCESSES), listed)) as workers, suppress(workers.death):
        workers.engage(len(listed()))
        wait([workers.submit(partial(_in_worker, name)) for name in listed()])


def load_listed() -> None:
    """Load every listed kernel into this process, which compiles and keeps each that the cache lacks."""
    for name in listed():
        try:
            _compile_module(name)
        except (ImportError, AttributeError, TypeError, NumbaError):  # The list is stale.
            _log.debug("The kernels of %s are compiled when they are called", name, exc_info=True)


def has_writable_cache() -> bool:
    """Tell whether there is a folder in which newly compiled kernels can be kept."""
    kernel: Any = compiled(has_writable_cache)  # Any function tells, and this one is never compiled.
    return kernel.stats.cache_path is not None


def _in_worker(name: str) -> list[Any]:
    """Compile one module's kernels as a worker's task, which has no entries to return."""
    gc.disable()  # Collecting takes a tenth of the time, and the process is short-lived.
    _compile_module(name)
    return []


def _compile_module(name: str) -> None:
    """Compile the listed kernels of the module with this name."""
    module = import_module(name)
    for kernel, *arguments in listed()[name]:
        getattr(module, kernel).compile(tuple(_from_json(argument, module) for argument in arguments))


def called() -> str:
    """Return the text of `kernels.json`, from the kernels that this process has loaded from the cache."""
    blocks = []
    for name, module in list(sys.modules.items()):
        kernels = vars(module).values() if name.startswith("roofnet.") else ()
        rows = sorted(
            json.dumps([kernel.__name__, *map(_as_json, signature)])
            for kernel in kernels
            if is_jitted(kernel) and kernel.__module__ == name
            for signature in kernel.stats.cache_hits
        )
        if rows:
            blocks.append(f'"{name}": [\n  ' + ",\n  ".join(rows) + "]")
    return "{\n" + ",\n".join(sorted(blocks)) + "\n}"


def _as_json(kind: Any) -> Any:
    """Write a numba type as JSON.

    A number is a name, an array a name with its axes and layout, and a tuple an object with one key.
    """
    if isinstance(kind, types.Array):
        return f"{kind.dtype} {kind.ndim} {kind.layout}" + ("" if kind.mutable else " readonly")
    if isinstance(kind, types.BaseTuple):
        return {getattr(kind, "instance_class", tuple).__name__: [_as_json(item) for item in kind]}
    return str(kind)


def _from_json(value: Any, module: ModuleType) -> Any:
    """Read a numba type that `_as_json` wrote. A named tuple's class is looked up in the kernel's module."""
    if isinstance(value, dict):
        ((name, items),) = value.items()
        return types.BaseTuple.from_types(
            [_from_json(item, module) for item in items], getattr(module, name, None)
        )
    name, *array = value.split()
    number = numba.from_dtype(np.dtype(name))
    return types.Array(number, int(array[0]), array[1], readonly="readonly" in array) if array else number

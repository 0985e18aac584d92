"""Telling a lack of memory from other errors, since each library reports it in a way of its own."""

import errno
import re

OUT_OF_MEMORY = "ran out of memory; give roofnet more, or fewer --jobs"
"""The cause and the remedy, for a message."""

# What C++, ONNX Runtime, GDAL, numba and the dynamic loader say when they get no memory.
_SIGNS = re.compile(
    r"(?i)bad[_ ]alloc|out of memory|(failed to|cannot|could not) allocate|failed to map segment"
)


def is_out_of_memory(error: BaseException) -> bool:
    """Tell whether an error, or one that caused it, says that there was no memory left."""
    if isinstance(error, MemoryError) or (isinstance(error, OSError) and error.errno == errno.ENOMEM):
        return True
    # A ValueError may quote a user's file, which could hold any words.
    if not isinstance(error, ValueError) and _SIGNS.search(str(error)):
        return True
    return error.__cause__ is not None and is_out_of_memory(error.__cause__)

"""Showing the log, which each module writes by the standard `logging`, under the name "roofnet"."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from roofnet.support.text import printable


class _Formatter(logging.Formatter):
    def __init__(self, subject: str) -> None:
        super().__init__()
        self._subject = subject

    def format(self, record: logging.LogRecord) -> str:
        return printable(f"{self._subject}: {super().format(record)}")


@contextmanager
def show_log(subject: str, *, is_verbose: bool) -> Iterator[None]:
    """Write all of it to standard error, if verbose.

    Each line begins with `subject`, since workers' lines mix.
    """
    if not is_verbose:
        yield
        return
    logger, handler = logging.getLogger("roofnet"), logging.StreamHandler()
    handler.setFormatter(_Formatter(subject))
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.DEBUG)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)

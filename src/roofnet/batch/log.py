"""Showing the log, which each module writes by the standard `logging`, under the name "roofnet"."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from roofnet.support.text import printable


class _Formatter(logging.Formatter):
    """A formatter that begins each line with its subject, and makes it safe for a terminal."""

    def __init__(self, subject: str) -> None:
        super().__init__()
        self._subject = subject

    def format(self, record: logging.LogRecord) -> str:
        """Return the line for one record."""
        return printable(f"{self._subject}: {super().format(record)}")


@contextmanager
def show_log(subject: str, *, is_verbose: bool) -> Iterator[None]:
    """Write the whole log to standard error while the context lasts, if it is verbose.

    Each line begins with `subject`, since workers' lines mix.
    """
    if not is_verbose:
        yield
        return
    logger = logging.getLogger("roofnet")
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(subject))
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.DEBUG)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)

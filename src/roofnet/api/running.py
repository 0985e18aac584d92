"""What a whole run needs when no command shows its progress: a journal, and a way to tell the user."""

import logging
import tempfile
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from roofnet.api.arguments import AnyPath
from roofnet.io.files import writing
from roofnet.io.runs.journal import Journal

# The start of each of a run's messages that is a warning.
_WARNING = "Warning: "


@contextmanager
def temporary_journal(work_folder: AnyPath | None) -> Iterator[Journal]:
    """Give a journal in a temporary folder, under `work_folder` or else under the system's."""
    folder = Path(work_folder if work_folder else tempfile.gettempdir()).absolute()
    with writing(folder / "roofnet"):
        scratch = tempfile.TemporaryDirectory(prefix="roofnet-", dir=folder)
    with scratch:
        journal = Journal(Path(scratch.name, "run"), resume=False)
        journal.folder.mkdir()
        yield journal


def untracked(items: Iterable[Any], total: int | None, title: str) -> Iterable[Any]:
    """Pass items on without a progress bar."""
    return items


def tell(message: str) -> None:
    """Pass on a message that the command would print: a warning as a `UserWarning`, any other to the log."""
    if message.startswith(_WARNING):
        warnings.warn(message.removeprefix(_WARNING), stacklevel=3)
    else:
        logging.getLogger("roofnet").info(message)

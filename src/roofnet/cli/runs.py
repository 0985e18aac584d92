"""The options and the steps that the commands for whole runs, `reconstruct` and `update`, have in common."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from roofnet.cli.shared import progress_bar, say
from roofnet.errors import ClusterError, InputError, OutputError
from roofnet.settings import LODS, Settings

if TYPE_CHECKING:
    from roofnet.batch.run import Track
    from roofnet.io.runs.journal import Journal

Lods = Annotated[list[str] | None, typer.Option(help="0, 1.2, 1.3, 2.2 or 2.3. Repeat it for several.")]
Bbox = Annotated[
    tuple[float, float, float, float] | None,
    typer.Option(metavar="W S E N", help="Only this part of a scene."),
]
Dem = Annotated[Path | None, typer.Option(help="The terrain: a raster, a VRT, or a folder of rasters.")]
ToCrs = Annotated[str | None, typer.Option(help="Reproject the points to this system.")]
Jobs = Annotated[int | None, typer.Option(min=1, help="Worker processes. Default: one a core.")]
Scheduler = Annotated[str | None, typer.Option(help="Run on the Dask cluster at this address.")]
ReportPage = Annotated[Path | None, typer.Option(help="Write an HTML page about the run here.")]
Resume = Annotated[bool, typer.Option("--resume", help="Finish a run that was broken off.")]
Verbose = Annotated[
    bool,
    typer.Option("--verbose", help="Log what was tried for each building, and why it lost or failed."),
]


def check_run_flags(lods: list[str] | None, bbox: tuple[float, ...] | None, report: Path | None) -> None:
    """Refuse a value of `--lod`, `--bbox` or `--report` that makes no sense."""
    if lods and not set(lods) <= set(LODS):
        raise typer.BadParameter(f"must be one of {', '.join(LODS)}", param_hint="--lod")
    if bbox:
        west, south, east, north = bbox
        if not (-1e9 < west < east < 1e9 and -1e9 < south < north < 1e9):
            raise typer.BadParameter("must be west, south, east and north", param_hint="--bbox")
    if report and report.suffix.lower() not in (".html", ".htm"):
        raise typer.BadParameter("must end in .html", param_hint="--report")


def mention_compiling() -> None:
    """Tell the user why the run is slow to start."""
    say("Compiling kernels; only the first run does this")


def with_settings_of_journal(settings: Settings, journal: "Journal") -> Settings:
    """Return the settings with the values that a resumed run must keep, and tell the user of each."""
    from roofnet.io.config import with_values

    kept = journal.settings_to_keep(settings)
    for name, value in kept.items():
        say(f"Keeping {name} = {value}, which roofnet {journal.versions[0]} began the run with")
    return with_values(settings, kept, str(journal.folder))


@contextmanager
def tracking() -> Iterator["Track"]:
    """Give a function that passes items on under a progress bar."""
    with progress_bar() as progress:

        def track(items: Iterable[Any], total: int | None, title: str) -> Iterable[Any]:
            return progress.track(items, total, description=title)

        yield track


@contextmanager
def kept_for_resuming(journal: "Journal") -> Iterator[None]:
    """If a run stops, keep its journal only where resuming would help, and tell the user so."""
    try:
        yield
    except InputError:
        # To go on would only fail again, unless it is with the version that began the run.
        if len(journal.versions) == 1:
            journal.remove()
        raise
    except (KeyboardInterrupt, MemoryError, OutputError, ClusterError):
        if journal.has_work():
            say("Stopped. The same command with --resume finishes the run")
        else:
            journal.remove()
        raise

"""The command `roofnet update`, which keeps a city model up to date with a new survey."""

import math
import time
from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from roofnet.cli.runs import (
    Bbox,
    Dem,
    Jobs,
    Lods,
    ReportPage,
    Resume,
    Scheduler,
    ToCrs,
    Verbose,
    check_run_flags,
    kept_for_resuming,
    mention_compiling,
    tracking,
    with_settings_of_journal,
)
from roofnet.cli.shared import AsJson, Config, Crs, InUnits, Overwrite, print_json, say
from roofnet.errors import OutputError

if TYPE_CHECKING:
    from roofnet.changes.shift import Shift


def update(
    model: Annotated[Path, typer.Argument(help="CityGML, CityJSON or CityJSONSeq, from any program.")],
    survey: Annotated[list[Path], typer.Argument(help="Point clouds or surface models, or folders of them.")],
    output: Annotated[
        list[Path],
        typer.Option(
            "--output", "-o", help="The updated model, or a .csv or .gpkg of verdicts. Repeat it for several."
        ),
    ],
    lod: Lods = None,
    bbox: Bbox = None,
    shift: Annotated[
        tuple[float, float, float] | None,
        typer.Option(metavar="E N UP", help="Metres from the model to the survey. Default: measured."),
    ] = None,
    dem: Dem = None,
    crs: Crs = None,
    units: InUnits = None,
    to_crs: ToCrs = None,
    config: Config = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    report: ReportPage = None,
    resume: Resume = False,
    verbose: Verbose = False,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Find what has changed since a city model was made, and replace only that."""
    from roofnet.batch.job import Job
    from roofnet.batch.planning.selection import Selection
    from roofnet.batch.run import journal_stages, start_workers
    from roofnet.batch.updating.outputs import check_formats, check_outputs, is_list, write_outputs
    from roofnet.batch.updating.run import Outcome, Update
    from roofnet.batch.updating.shown import ShownBuildings
    from roofnet.batch.warming import on_compiling
    from roofnet.batch.workers import usable_cores
    from roofnet.changes.shift import Shift
    from roofnet.io.config import read_settings
    from roofnet.io.crs import Georeference
    from roofnet.io.runs.journal import Journal
    from roofnet.report.page import Report

    start = time.perf_counter()
    check_run_flags(lod, bbox, report)
    if shift and not math.isfinite(sum(shift)):
        raise typer.BadParameter("must be three finite numbers", param_hint="--shift")
    try:
        check_formats(output)
    except OutputError as error:
        raise typer.BadParameter(str(error), param_hint="--output") from error
    journal = Journal(output[0].absolute(), resume=resume)
    settings = with_settings_of_journal(read_settings(config, {"lods": lod if lod else None}), journal)
    job = Job(settings, Georeference(crs, units, to_crs), dem, is_verbose=verbose).with_absolute_paths()
    written = [*output, report] if report else output
    rasters = [dem] if dem else []
    check_outputs(written, [model, *survey, *rasters], overwrite=overwrite or journal.is_resumed)
    if jobs is None:
        jobs = usable_cores()

    changes: Counter[str] = Counter()
    actions: Counter[str] = Counter()
    with ExitStack() as stack:
        stack.enter_context(on_compiling(mention_compiling, jobs))
        run = Update.of(
            model,
            survey,
            [*output, journal.folder, *rasters],
            job,
            Selection(bbox),
            Shift(*shift) if shift else None,
            is_audit=all(map(is_list, output)),
            say=say,
        )
        workers = stack.enter_context(start_workers(jobs, scheduler, say))
        journal.begin(settings, run.identity(), overwrite=overwrite)
        with kept_for_resuming(journal), tracking() as track:
            begun = run.begin(journal.folder, journal_stages(journal, workers, track), say)
            say(f"The survey's shift against the model: {_shift_in_words(begun.shift)}")
            page = Report(flagged_by="change") if report else None
            town = ShownBuildings(begun)

            def take(outcome: Outcome) -> None:
                changes[outcome.change.change] += 1
                actions[outcome.change.action] += 1
                if page:
                    shown, before, after = town.of(outcome)
                    is_flagged = outcome.change.change in ("changed", "demolished", "new")
                    page.add(shown, begun.points_of(shown) if is_flagged else None)
                    if is_flagged:
                        page.add_moments(before, after)

            write_outputs(begun, output, journal.folder, take)
        seconds = round(time.perf_counter() - start, 2)
        summary = {
            "buildings": changes.total(),
            "change": dict(changes.most_common()),
            "action": dict(actions.most_common()),
            "shift": begun.shift._asdict(),
            "seconds": seconds,
        }
        if as_json:
            print_json(summary | {"output": [str(path) for path in output]})
        say(f"Wrote {', '.join(map(str, output))} in {seconds:.1f} s")
        _summarise(changes, actions, is_audit=run.is_audit)
        if report and page:
            page.write(report, output[0].name, summary | {"shift": _shift_in_words(begun.shift)})
            say(f"The report is in {report}")
        journal.remove()


def _shift_in_words(shift: "Shift") -> str:
    """Say how the survey lies against the model."""
    directions = ("east", "west"), ("north", "south"), ("higher", "lower")
    phrases = [
        f"{abs(metres):.2f} m {forward if metres > 0 else backward}"
        for metres, (forward, backward) in zip(shift, directions, strict=True)
        if metres
    ]
    return ", ".join(phrases) if phrases else "none"


def _summarise(changes: Counter[str], actions: Counter[str], *, is_audit: bool) -> None:
    """Print the counts of the verdicts, and warn of those that the model does not follow."""
    say(f"  change: {', '.join(f'{count} {value}' for value, count in changes.most_common())}")
    unmodelled = changes["changed"] + changes["new"] - actions["rebuilt"] - actions["added"]
    if unmodelled and not is_audit:
        say(f"Warning: {unmodelled} of the changes are not in the model; -o changes.csv gives the reasons")

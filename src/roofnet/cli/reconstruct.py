"""`roofnet reconstruct`."""

import time
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import tee
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from roofnet.cli.shared import AsJson, Overwrite, finite, print_json, progress_bar, say
from roofnet.errors import InputError, OutputError
from roofnet.settings import MethodName

if TYPE_CHECKING:
    from roofnet.arrays import Floats
    from roofnet.batch.job import Job
    from roofnet.batch.tally import Tally
    from roofnet.building import Building
    from roofnet.io.sources import Source


def reconstruct(
    inputs: Annotated[
        list[Path], typer.Argument(help="Point clouds, one building each, or folders of them.")
    ],
    output: Annotated[Path, typer.Option("--output", "-o", help="Ends in .gml, .json or .jsonl.")],
    method: Annotated[MethodName | None, typer.Option(help="How roofs are found. Default: auto.")] = None,
    footprints: Annotated[Path | None, typer.Option(help="A vector file of outlines for the walls.")] = None,
    id_field: Annotated[str | None, typer.Option(help="The footprints' field with their ids.")] = None,
    layer: Annotated[str | None, typer.Option(help="The footprints' layer, if there are several.")] = None,
    dem: Annotated[Path | None, typer.Option(help="A GeoTIFF of the terrain.")] = None,
    ground_height: Annotated[
        float | None, typer.Option(callback=finite, help="The floor's height wherever no DEM gives it.")
    ] = None,
    crs: Annotated[
        str | None, typer.Option(help="The points' system, as EPSG:28992. Overrides the files'.")
    ] = None,
    model: Annotated[Path | None, typer.Option(help="A network exported by `roofnet train`.")] = None,
    config: Annotated[Path | None, typer.Option(help="A TOML file of settings. Flags override it.")] = None,
    jobs: Annotated[int | None, typer.Option(min=1, help="Worker processes. Default: one a core.")] = None,
    report: Annotated[Path | None, typer.Option(help="Write an HTML page about the run here.")] = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Reconstruct buildings from their points."""
    from roofnet.batch.job import Job
    from roofnet.batch.tally import Tally
    from roofnet.batch.workers import run_all, usable_cores
    from roofnet.io.config import read_settings
    from roofnet.io.crs import user_crs
    from roofnet.io.files import check_output
    from roofnet.io.footprints import FootprintFile
    from roofnet.io.output import check_ending, write_model
    from roofnet.io.sources import count_sources, find_files, sources_in
    from roofnet.report import Report

    try:
        check_ending(output)
    except OutputError as error:
        raise typer.BadParameter(str(error), param_hint="--output") from error
    if (id_field or layer) and not footprints:
        raise typer.BadParameter("needs --footprints", param_hint="--id-field" if id_field else "--layer")
    if report and report.suffix.lower() not in (".html", ".htm"):
        raise typer.BadParameter("must end in .html", param_hint="--report")
    if report:
        check_output(report, overwrite=overwrite)
    start = time.perf_counter()
    settings = read_settings(config, {"method": method, "model": model})
    job = Job(
        settings,
        user_crs(crs) if crs else None,
        dem,
        ground_height,
        FootprintFile(footprints, id_field, layer) if footprints else None,
    )
    files = find_files(inputs)
    job.check()
    tally, page = Tally(), Report()
    sources, again = tee(sources_in(files))

    def recorded() -> Iterator["Building"]:
        for building, source in zip(run_all(job, sources, jobs or usable_cores()), again, strict=True):
            yield (building := tally.admit(building))
            if report:
                page.add(building, partial(_points_of, source, job))

    try:
        write_model(_watched(recorded(), tally, count_sources(files)), output, overwrite=overwrite)
    finally:
        seconds = round(time.perf_counter() - start, 2)
        if as_json and tally.buildings:
            print_json(tally.as_json() | {"output": str(output), "seconds": seconds})
    say(f"Wrote {tally.buildings} buildings to {output} in {seconds:.1f} s")
    _summarise(tally, job)
    if report:
        page.write(report, tally.as_json() | {"output": output.name, "seconds": seconds})
        say(f"The report is in {report}")


def _points_of(source: "Source", job: "Job") -> "Floats":
    return source.read(job.crs).points


def _watched(buildings: Iterable["Building"], tally: "Tally", total: int | None) -> Iterator["Building"]:
    with progress_bar() as progress:
        task = progress.add_task("Reconstructing", total=total)
        for building in buildings:
            if building.status == "failed":
                say(f"Failed: {building.attributes['reason']}")
            progress.advance(task)
            yield building
    if tally.failed == tally.buildings:
        raise InputError("no building could be reconstructed, so nothing was written")


def _summarise(tally: "Tally", job: "Job") -> None:
    for name, counter in tally.counts.items():
        say(
            f"  {name}: " + ", ".join(f"{count} {value}" for value, count in counter.most_common())
            if counter
            else f"  {name}: none"
        )
    if job.footprints and (unmatched := tally.counts["outline_source"]["points"]):
        where = job.footprints.load(tally.crs).describe()
        say(f"Warning: {unmatched} of the buildings lie in no footprint; {where}, and {tally.describe()}")
    if job.dem and (missed := tally.buildings - tally.failed - tally.counts["ground_source"]["dem"]):
        say(f"Warning: {job.dem} has no height at {missed} of the buildings; check its extent and --crs")
    if not tally.crs:
        say("The input names no EPSG coordinate system, so the model has none; --crs gives one")

"""The command `roofnet reconstruct`."""

import time
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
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
from roofnet.cli.shared import AsJson, Config, Crs, InUnits, Overwrite, finite, print_json, say
from roofnet.errors import InputError, OutputError
from roofnet.settings import GmlProfile, MethodName, Mode

if TYPE_CHECKING:
    from roofnet.batch.job import Job
    from roofnet.batch.run import Run
    from roofnet.batch.tally import Tally
    from roofnet.batch.workers import Workers
    from roofnet.io.citymodels.catalogue import WriteOptions
    from roofnet.io.citymodels.write import Encoded
    from roofnet.io.runs.journal import Journal
    from roofnet.model.building import Building
    from roofnet.model.terrain import TerrainPatch
    from roofnet.report.page import Report

# The number of failed buildings, and of warnings, that are printed one by one.
_LISTED_FAILURES = 20
# The endings of the formats that can be written, for the help.
_ENDINGS = ".gml, .gml3, .json, .jsonl, .obj, .glb, .3dtiles, .gpkg or .csv"


def reconstruct(
    inputs: Annotated[list[Path], typer.Argument(help="Point clouds or surface models, or folders of them.")],
    output: Annotated[
        list[Path], typer.Option("--output", "-o", help=f"Ends in {_ENDINGS}. Repeat it for several.")
    ],
    mode: Annotated[Mode, typer.Option(help="One building a file, or tiles of a scene.")] = "auto",
    method: Annotated[MethodName | None, typer.Option(help="How roofs are found. Default: auto.")] = None,
    lod: Lods = None,
    gml_profile: Annotated[
        GmlProfile, typer.Option(help="CityGML with each polygon once, or as GDAL and QGIS need it.")
    ] = "standard",
    footprints: Annotated[Path | None, typer.Option(help="A vector file of outlines for the walls.")] = None,
    id_field: Annotated[str | None, typer.Option(help="The footprints' field with their ids.")] = None,
    unmapped: Annotated[
        bool, typer.Option("--unmapped", help="Also model the buildings that have no footprint.")
    ] = False,
    height_field: Annotated[
        str | None, typer.Option(help="The footprints' field with a height, for those without points.")
    ] = None,
    align_footprints: Annotated[
        bool,
        typer.Option("--align-footprints", help="Move footprints that are out of place onto their roofs."),
    ] = False,
    layer: Annotated[str | None, typer.Option(help="The footprints' layer, if there are several.")] = None,
    encoding: Annotated[
        str | None, typer.Option(help="The code page of the footprints' text, such as cp1250.")
    ] = None,
    ids: Annotated[
        list[str] | None, typer.Option("--id", help="Only this footprint. Repeat it for several.")
    ] = None,
    bbox: Bbox = None,
    exclusive: Annotated[
        bool, typer.Option("--exclusive", help="Boxes side by side then have no building in common.")
    ] = False,
    dem: Dem = None,
    ground_height: Annotated[
        float | None, typer.Option(callback=finite, help="The floor's height wherever no DEM gives it.")
    ] = None,
    terrain: Annotated[bool, typer.Option("--terrain", help="Add the ground, as a TIN.")] = False,
    texture: Annotated[
        str | None,
        typer.Option(metavar="SOURCE", help="Colour roofs and ground from an orthophoto, or from `points`."),
    ] = None,
    crs: Crs = None,
    units: InUnits = None,
    to_crs: ToCrs = None,
    geoid_height: Annotated[
        float | None,
        typer.Option(callback=finite, help="For 3D Tiles: the geoid over the ellipsoid, in metres."),
    ] = None,
    model: Annotated[Path | None, typer.Option(help="A network exported by `roofnet train`.")] = None,
    config: Config = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    report: ReportPage = None,
    resume: Resume = False,
    verbose: Verbose = False,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Reconstruct buildings from their points, or from whole tiles."""
    from roofnet.batch.job import Job, texture_source
    from roofnet.batch.planning.selection import Selection
    from roofnet.batch.run import Run, start_workers
    from roofnet.batch.tally import Tally
    from roofnet.batch.warming import on_compiling
    from roofnet.batch.workers import usable_cores
    from roofnet.io.citymodels.catalogue import WriteOptions
    from roofnet.io.citymodels.write import Encoder
    from roofnet.io.config import read_settings
    from roofnet.io.crs import Georeference
    from roofnet.io.points.sources import find_files
    from roofnet.io.runs.journal import Journal
    from roofnet.io.vectors.footprints import FootprintFile

    start = time.perf_counter()
    footprint_flags: dict[str, object] = {
        "--id-field": id_field,
        "--height-field": height_field,
        "--align-footprints": align_footprints,
        "--unmapped": unmapped,
        "--layer": layer,
        "--encoding": encoding,
        "--id": ids,
    }
    _check_usage(footprints, footprint_flags, lod, bbox, report)
    if exclusive and not bbox:
        raise typer.BadParameter("needs --bbox", param_hint="--exclusive")

    journal = Journal(output[0].absolute(), resume=resume)
    overrides = {
        "method": method,
        "model": model,
        "lods": lod if lod else None,
        "height_field": height_field,
        "align_footprints": True if align_footprints else None,
        "unmapped": True if unmapped else None,
    }
    settings = with_settings_of_journal(read_settings(config, overrides), journal)
    footprint_file = FootprintFile(footprints, id_field, layer, encoding) if footprints else None
    job = Job(settings, Georeference(crs, units, to_crs), dem, ground_height, footprint_file, verbose)
    job = replace(job, terrain=terrain, texture=texture_source(texture)).with_absolute_paths()
    selection = Selection(bbox, tuple(ids) if ids else (), exclusive)

    all_inputs = [path for path in (*inputs, footprints, *job.rasters) if path]
    # A run that was stopped while it put its files in place has left some of them.
    may_replace = overwrite or journal.is_resumed
    _check_outputs(output, report, all_inputs, job, overwrite=may_replace)
    not_points = [*output, journal.folder, *job.rasters]
    files = find_files(inputs, not_points, selection.region(job))
    job.check(say)

    tally = Tally()
    page = _new_page() if report else None
    if jobs is None:
        jobs = usable_cores()
    with ExitStack() as stack:
        stack.enter_context(on_compiling(mention_compiling, jobs))
        files, as_scene = _choose_files_and_mode(files, inputs, mode, job, journal)
        if (bbox or ids) and not as_scene:
            raise typer.BadParameter("picks from a scene only", param_hint="--bbox" if bbox else "--id")
        if unmapped and not as_scene:
            raise typer.BadParameter("needs tiles, and not one building a file", param_hint="--unmapped")
        if scheduler:
            files = [path.absolute() for path in files]
        workers = stack.enter_context(start_workers(jobs, scheduler, say))
        options = WriteOptions(gml_profile, journal.versions, geoid_height, overwrites=may_replace)
        run = Run(files, job, selection, as_scene, Encoder(tuple(output), job.settings, options))
        journal.begin(settings, run.identity(), overwrite=overwrite)
        try:
            _write(_make_buildings(run, journal, workers, tally, page), output, job, journal, options)
        finally:
            seconds = round(time.perf_counter() - start, 2)
            summary = tally.as_json() | {"mode": "scene" if as_scene else "buildings", "seconds": seconds}
            if as_json and tally.buildings:
                print_json(summary | {"output": [str(path) for path in output]})
        noun = "building" if tally.buildings == 1 else "buildings"
        say(f"Wrote {tally.buildings} {noun} to {', '.join(map(str, output))} in {seconds:.1f} s")
        _summarise(tally, job, as_scene)
        if len(journal.versions) > 1:
            say(f"Several versions of roofnet made this result: {' and '.join(journal.versions)}")
        if report and page:
            page.write(report, output[0].name, summary)
            say(f"The report is in {report}")
        journal.remove()


def _new_page() -> "Report":
    """Begin the page of a run. Only a run that has one imports its modules."""
    from roofnet.report.page import Report

    return Report()


def _choose_files_and_mode(
    files: list[Path], inputs: list[Path], mode: Mode, job: "Job", journal: "Journal"
) -> tuple[list[Path], bool]:
    """Return which of the `files` found in `inputs` are read, and whether they are the tiles of a scene.

    A run that another version began keeps that version's choices.
    """
    from roofnet.batch.mode import is_taken_as_scene, tiles_among
    from roofnet.batch.resuming import as_begun

    begun = as_begun(journal, inputs, job)
    if begun:
        files, was_scene = begun
        say(f"Keeping to the {len(files)} files that roofnet {journal.versions[0]} began the run with")
        return files, was_scene if mode == "auto" else mode == "scene"
    if is_taken_as_scene(mode, files, job, say):
        return tiles_among(files, inputs, say), True
    return files, False


def _make_buildings(
    run: "Run", journal: "Journal", workers: "Workers | None", tally: "Tally", page: "Report | None"
) -> Iterator["Encoded | TerrainPatch"]:
    """Yield the run's buildings and terrain under a progress bar, and enter them in the tally and the page.

    Raise `InputError` at the end if none has a model, so that no output is put in place.
    """
    from roofnet.io.citymodels.write import Encoded
    from roofnet.model.terrain import TerrainPatch

    with tracking() as track:
        for item in run.features(journal, workers, track, say, tally):
            if isinstance(item, TerrainPatch):
                yield item
                if page:
                    page.add_terrain(item)
                continue
            made, read_points, encodings = item
            building = tally.admit(made)
            yield Encoded(building, encodings if building is made else {})
            _mention_trouble(building, tally)
            if page:
                page.add(building, read_points)
    if tally.failed == tally.buildings:
        cause = "could be reconstructed" if tally.failed else "was found"
        raise InputError(f"no building {cause}, so nothing was written")


def _write(
    buildings: Iterator["Encoded | TerrainPatch"],
    outputs: list[Path],
    job: "Job",
    journal: "Journal",
    options: "WriteOptions",
) -> None:
    """Write the buildings to every output, and pass on the writers' notes."""
    from roofnet.io.citymodels.write import write_models

    with kept_for_resuming(journal):
        for note in write_models(buildings, outputs, job.settings, options):
            say(note)


def _check_usage(
    footprints: Path | None,
    footprint_flags: dict[str, object],
    lods: list[str] | None,
    bbox: tuple[float, ...] | None,
    report: Path | None,
) -> None:
    """Refuse flags that make no sense. `footprint_flags` has the values of those that need footprints."""
    for flag, value in footprint_flags.items():
        if value and not footprints:
            raise typer.BadParameter("needs --footprints", param_hint=flag)
    check_run_flags(lods, bbox, report)


def _check_outputs(
    outputs: list[Path], report: Path | None, inputs: list[Path], job: "Job", *, overwrite: bool
) -> None:
    """Refuse an output that has no known format, is an input, is named twice, or may not be replaced."""
    from roofnet.io.citymodels.write import check_format, check_images, check_target, files_of

    try:
        for path in outputs:
            check_format(path, job.settings)
    except OutputError as error:
        raise typer.BadParameter(str(error), param_hint="--output") from error
    targets = [file for output in outputs for file in files_of(output)]
    if report:
        targets.append(report)
    taken = {path.resolve() for path in inputs}
    for path in targets:
        if path.resolve() in taken:
            raise typer.BadParameter(f"{path} is an input, or is named twice", param_hint="--output")
        taken.add(path.resolve())
        check_target(path, overwrite=overwrite)
    for path in outputs if job.texture else ():
        check_images(path, overwrite=overwrite)


def _mention_trouble(building: "Building", tally: "Tally") -> None:
    """Print why a building failed, and any warning that it has, until too many have been printed."""
    if building.status == "failed":
        if tally.failed <= _LISTED_FAILURES:
            say(f"Failed: {building.attributes['reason']}")
        elif tally.failed == _LISTED_FAILURES + 1:
            say("More failed; the output has their reasons")
    if "warning" in building.attributes and tally.warned <= _LISTED_FAILURES:
        say(f"Warning: {building.source_id}: {building.attributes['warning']}")


def _summarise(tally: "Tally", job: "Job", is_scene: bool) -> None:
    """Print the run's counts, its warnings, and a hint if the model has no EPSG code."""
    from roofnet.io.systems import epsg_codes

    for name, counter in tally.counts.items():
        counts = [f"{count} {value}" for value, count in counter.most_common()]
        say(f"  {name}: {', '.join(counts) if counts else 'none'}")
    if tally.unbuilt_area is not None:
        say(f"  raised, smooth area with no building: {tally.unbuilt_area} m²")
    for warning in tally.warnings(job, is_scene):
        say(f"Warning: {warning}")
    if not tally.crs:
        say("The input names no EPSG coordinate system, so the model has none; --crs gives one")
    elif not epsg_codes(tally.crs):
        say("The input's coordinate system has no EPSG code, so most programs see none; --to-crs gives one")

"""The command `roofnet view`, which shows any city model on a page."""

from collections import Counter
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from roofnet.cli.shared import Overwrite, progress_bar, say
from roofnet.errors import InputError

# The attributes whose values are counted for the page's summary.
_COUNTED = ("status", "method", "roof_shape")


def view(
    model: Annotated[Path, typer.Argument(help="CityGML, CityJSON, CityJSONSeq or OBJ, from any program.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The HTML page to write.")],
    points: Annotated[
        list[Path] | None,
        typer.Option(help="A cloud in the model's system, or a folder. Repeat it for several."),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Write one offline page that shows a city model in 3D."""
    from roofnet.io.files import check_output
    from roofnet.io.points.scenes import scene_files
    from roofnet.io.points.sources import find_files
    from roofnet.io.systems import title_of
    from roofnet.model.terrain import TerrainPatch
    from roofnet.report.cloud import PointOverlay
    from roofnet.report.models import features_to_show
    from roofnet.report.page import Report

    if output.suffix.lower() not in (".html", ".htm"):
        raise typer.BadParameter("must end in .html", param_hint="--output")
    check_output(output, overwrite=overwrite)
    overlay = None
    if points:
        overlay = PointOverlay([file for path in points for file in scene_files(find_files([path]))])

    page = Report()
    counts = {name: Counter[str]() for name in _COUNTED}
    total = 0
    shown = 0
    warned = 0
    crs = None
    with progress_bar() as progress:
        for building in progress.track(features_to_show(model, say), description="Reading"):
            if isinstance(building, TerrainPatch):
                page.add_terrain(building)
                continue
            total += 1
            warned += "warning" in building.attributes
            if crs is None:
                crs = building.crs
            for name in counts.keys() & building.attributes.keys():
                counts[name][str(building.attributes[name])] += 1
            if building._all_faces:
                shown += 1
                if overlay:
                    overlay.cover(building)
            page.add(
                building, partial(overlay.points_round, building._without_textures()) if overlay else None
            )
    if not shown:
        raise InputError(f"{model}: holds no building with geometry")

    summary: dict[str, object] = {
        name: dict(counter.most_common()) for name, counter in counts.items() if counter
    }
    summary["crs"] = title_of(crs) if crs else None
    page.write(output, model.name, summary, overlay.read() if overlay else None)
    noun = "building" if total == 1 else "buildings"
    say(f"Wrote {total} {noun} to {output}")
    if shown < total:
        say(f"{total - shown} of them have no geometry, and are only in the table")
    if warned:
        say(f"{warned} of them have a warning, which the page shows among their attributes")

"""The command `roofnet evaluate`."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich.table import Column, Table

from roofnet.cli.shared import AsJson, Overwrite, print_json, print_table, progress_bar, say
from roofnet.errors import InputError
from roofnet.model.shapes import shape_of_code

if TYPE_CHECKING:
    from roofnet.evaluation.metrics import Scored
    from roofnet.geometry.arrays import Floats, Ints
    from roofnet.io.citymodels.stored import StoredBuilding
    from roofnet.io.datasets.references import Reference


def evaluate(
    model: Annotated[Path, typer.Argument(help="CityGML, CityJSON, CityJSONSeq, or a folder of OBJ files.")],
    reference: Annotated[
        Path,
        typer.Option(help="RoofN3D's CSV, a model, or a folder with points/, reference/ and labels.csv."),
    ],
    points: Annotated[
        Path | None, typer.Option(help="The clouds, if the reference does not bring them.")
    ] = None,
    labels: Annotated[Path | None, typer.Option(help="A CSV with the columns id and roof_type.")] = None,
    csv: Annotated[Path | None, typer.Option(help="Write the figures of each building here.")] = None,
    histograms: Annotated[Path | None, typer.Option(help="Draw them in this .png, .svg or .pdf.")] = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Score a model against a reference: distances, corners, overlap and planes, overall and by roof type."""
    from roofnet.evaluation.summary import summarise, summarise_by_shape
    from roofnet.io.citymodels.read import read_model
    from roofnet.io.datasets.references import read_references
    from roofnet.io.datasets.scores import write_histograms, write_score_table
    from roofnet.io.files import check_output

    if histograms and histograms.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise typer.BadParameter("must end in .png, .svg or .pdf", param_hint="--histograms")
    for path in (csv, histograms):
        if path:
            check_output(path, overwrite=overwrite)
    buildings = {building.source_id: building for building in read_model(model)}
    with progress_bar() as progress:
        references = progress.track(read_references(reference, points, labels), description="Scoring")
        rows = [_score(buildings.get(truth.source_id), truth) for truth in references]
    if not any(row.source_id in buildings for row in rows):
        raise InputError(f"{model} and {reference} have no building id in common")
    if csv:
        write_score_table(rows, csv)
    if histograms:
        write_histograms(rows, histograms)
    overall = summarise(rows)
    by_shape = summarise_by_shape(rows)
    if as_json:
        print_json({"overall": overall, "by_roof_type": by_shape})
    else:
        print_table(_score_table(by_shape | {"overall": overall}))
    if "iou" in overall and "psd" not in overall:
        say("PSD needs the buildings' points; name them with --points")


def _score(building: "StoredBuilding | None", truth: "Reference") -> "Scored":
    """Measure one building against its reference. None stands for a building that the model lacks."""
    from roofnet.evaluation.metrics import Scored, geometric_figures, matched_figures

    figures = {"produced": 0.0}
    shape = None
    if building:
        shape = shape_of_code(building.roof_type)
        points, labels = _read_points_and_planes(truth)
        figures = geometric_figures(building.faces, building.installed_faces, truth.faces, points)
        figures |= matched_figures(building.faces, building.installed_faces, truth.wireframe, points, labels)
    if truth.shape:
        figures["type_accuracy"] = float(shape == truth.shape)
    return Scored(truth.source_id, truth.shape, shape, figures)


def _read_points_and_planes(truth: "Reference") -> "tuple[Floats | None, Ints | None]":
    """Return a reference's points and the true plane of each, with None for what is missing or damaged."""
    points = None
    labels = None
    if truth.points:
        try:
            points = truth.points.read().points
            labels = truth.plane_labels(len(points))
        except InputError as error:
            say(f"Scored in part: {error}")
    return points, labels


def _score_table(columns: Mapping[str, Mapping[str, float]]) -> Table:
    """Lay out the scores with a column for each roof shape, and a row for each figure under "overall"."""
    table = Table("", *(Column(name, justify="right") for name in columns), box=None)
    for figure in columns["overall"]:
        style = "{:d}" if figure == "buildings" else "{:.3f}"
        cells = [style.format(scores[figure]) if figure in scores else "" for scores in columns.values()]
        table.add_row(figure, *cells)
    return table

"""An evaluation's figures by building, as a table and as histograms."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path

from roofnet.evaluation.metrics import FIGURES, Scored
from roofnet.io.files import atomic
from roofnet.support.text import as_text_cell

# The figures that get a histogram, each with the label of its axis.
_HISTOGRAMS = {"psd": "PSD (m)", "corner_rmse": "Corner RMSE (m)", "iou": "IoU"}


def write_score_table(rows: Sequence[Scored], path: Path) -> None:
    """Write a CSV with a row for each building. A figure that could not be measured is an empty cell."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["id", "reference_shape", "model_shape", *FIGURES])
    for row in rows:
        figures = (round(row.figures[name], 4) if name in row.figures else "" for name in FIGURES)
        writer.writerow([as_text_cell(row.source_id), row.reference_shape, row.model_shape, *figures])
    with atomic(path) as file:
        file.write(text.getvalue().encode(errors="replace"))


def write_histograms(rows: Sequence[Scored], path: Path) -> None:
    """Draw histograms of the main figures, stacked by roof shape, as PNG, SVG or PDF by the ending."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 3.6), layout="constrained")
    for axes, (name, label) in zip(figure.subplots(1, 3), _HISTOGRAMS.items(), strict=True):
        groups: dict[str, list[float]] = {}
        for row in rows:
            if name in row.figures:
                groups.setdefault(row.group, []).append(row.figures[name])
        if groups:
            axes.hist([groups[group] for group in sorted(groups)], 20, stacked=True, label=sorted(groups))
            axes.legend()
        axes.set(xlabel=label, ylabel="Buildings")
    with atomic(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower())

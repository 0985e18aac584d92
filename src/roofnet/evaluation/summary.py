"""Figures over many buildings."""

from collections.abc import Sequence
from statistics import fmean, median

from roofnet.evaluation.metrics import FIGURES, Scored

Summary = dict[str, float]


def summarise(rows: Sequence[Scored]) -> Summary:
    """Means, but for `rmse` the median: one tree over a house would swamp its mean."""
    summary: Summary = {"buildings": len(rows)}
    for name in FIGURES:
        if values := [row.figures[name] for row in rows if name in row.figures]:
            summary[name] = round(median(values) if name == "rmse" else fmean(values), 4)
    return summary


def summarise_by_shape(rows: Sequence[Scored]) -> dict[str, Summary]:
    groups = sorted({row.group for row in rows})
    return {group: summarise([row for row in rows if row.group == group]) for group in groups}

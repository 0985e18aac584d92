"""Figures over many buildings."""

from collections.abc import Sequence
from statistics import fmean, median

from roofnet.evaluation.metrics import FIGURES, Scored

Summary = dict[str, float]
"""The averages of figures by name, with the number of buildings under "buildings"."""


def summarise(rows: Sequence[Scored]) -> Summary:
    """Return the number of buildings, and the mean of each figure over those that have it.

    For `rmse` it is the median, since one tree over a house would swamp its mean.
    """
    summary: Summary = {"buildings": len(rows)}
    for name in FIGURES:
        values = [row.figures[name] for row in rows if name in row.figures]
        if values:
            average = median(values) if name == "rmse" else fmean(values)
            summary[name] = round(average, 4)
    return summary


def summarise_by_shape(rows: Sequence[Scored]) -> dict[str, Summary]:
    """Return a summary of the buildings of each roof shape, with the shapes in alphabetical order."""
    groups = sorted({row.group for row in rows})
    return {group: summarise([row for row in rows if row.group == group]) for group in groups}

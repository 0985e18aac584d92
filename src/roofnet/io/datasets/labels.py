"""Roof-shape labels, in roofnet's words or RoofN3D's."""

import csv
import re
from collections.abc import Iterable
from pathlib import Path

from roofnet.io.files import read_text, reading
from roofnet.model.shapes import ROOF_TYPE_CODES

LABELS_FILE = "labels.csv"
"""The name of the table of labels in a set of buildings."""

# The number of lines among which a table's header is looked for.
_TITLE_LINES = 20
# The marks that may separate the cells.
_SEPARATORS = ",;\t|"
# roofnet's names for the shapes that RoofN3D calls otherwise.
_SYNONYMS = {"saddleback": "gable", "two sided hip": "hip"}


def shape_named(label: str) -> str:
    """Return the shape that a label such as "gable" or "Two-sided_hip_roof" means, or raise ValueError."""
    words = re.sub(r"[\s_-]+", " ", label.lower()).strip().removesuffix(" roof")
    shape = _SYNONYMS.get(words, words.replace(" ", "_"))
    if shape not in ROOF_TYPE_CODES:
        raise ValueError(f"{label!r} is no roof shape; the shapes are {', '.join(ROOF_TYPE_CODES)}")
    return shape


def read_labels(path: Path) -> dict[str, str]:
    """Return each building's shape by its id, from a table with the columns `id` and `roof_type`."""
    with reading(path):
        lines = read_text(path).split("\n")
        for number, line in enumerate(lines[:_TITLE_LINES]):
            for separator in _SEPARATORS:
                header = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
                names = [re.sub(r"[\s-]+", "_", name.strip().lower()) for name in header]
                if {"id", "roof_type"} <= set(names):
                    rows = csv.reader(lines[number + 1 :], delimiter=separator, skipinitialspace=True)
                    return _labels_in(rows, names.index("id"), names.index("roof_type"))
        raise ValueError("has no header with the columns id and roof_type")


def _labels_in(rows: Iterable[list[str]], id_column: int, shape_column: int) -> dict[str, str]:
    """Return the shape for each id in the rows. Raise ValueError for a short row or a contradiction."""
    labels: dict[str, str] = {}
    for row in rows:
        is_empty = not "".join(row).strip()
        is_comment = len(row) == 1 and row[0].startswith("#")
        if is_empty or is_comment:
            continue
        if len(row) <= max(id_column, shape_column):
            raise ValueError(f"the row {' '.join(row)[:60]!r} lacks the column id or roof_type")
        name = row[id_column].strip()
        shape = shape_named(row[shape_column])
        if labels.setdefault(name, shape) != shape:
            raise ValueError(f"gives {name} two shapes")
    return labels

"""Roof-shape labels, in roofnet's words or RoofN3D's."""

import csv
import re
from pathlib import Path

from roofnet.io.files import read_text, reading
from roofnet.shapes import SHAPES

LABELS_FILE = "labels.csv"

_SYNONYMS = {"saddleback": "gable", "two sided hip": "hip"}


def shape_named(label: str) -> str:
    """The shape that a label such as "gable" or "Two-sided_hip_roof" means. Raises ValueError if none."""
    words = re.sub(r"[\s_-]+", " ", label.lower()).strip().removesuffix(" roof")
    shape = _SYNONYMS.get(words, words)
    if shape not in SHAPES:
        raise ValueError(f"{label!r} is no roof shape; the shapes are {', '.join(SHAPES)}")
    return shape


def read_labels(path: Path) -> dict[str, str]:
    """Shapes by building, from a table with the columns `id` and `roof_type`."""
    with reading(path):
        header, *rows = (row for row in csv.reader(read_text(path).splitlines()) if any(row))
        names = [name.strip().lower() for name in header]
        if not {"id", "roof_type"} <= set(names) or any(len(row) < len(names) for row in rows):
            raise ValueError("every row needs the columns id and roof_type, between commas")
        return {row[names.index("id")].strip(): shape_named(row[names.index("roof_type")]) for row in rows}

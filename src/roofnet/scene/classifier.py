"""Classifying a scene's points as ground, vegetation, building or other, by a network or a forest."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from roofnet.geometry.arrays import Ints
from roofnet.scene.false_ground import is_roof_classed_as_ground
from roofnet.scene.features import features_of
from roofnet.scene.forest import Forest, parse_forest
from roofnet.scene.network import PointNetwork
from roofnet.scene.records import BUILDING, GROUND, OTHER, Records
from roofnet.scene.terrain import Relief
from roofnet.settings import Settings
from roofnet.support.trained import load_trained

Classifier = Forest | PointNetwork

# The file of the classifier that comes with roofnet.
SHIPPED_CLASSIFIER = "point-classes.onnx"


def classify(
    records: Records, cell: float, settings: Settings, relief: Relief | None = None
) -> NDArray[np.uint8]:
    """Return the kind of each point, as an index into `KINDS`.

    A ground filter gives each point's height over the terrain. The trained classifier labels the point
    from that and from the shape of its surroundings, and each smooth surface then takes one label. A
    survey's own ground class is kept, except on roofs, and gives the terrain. Garden sheds, vans and clipped
    hedges are what it most often confuses.

    `cell` is a width in metres that holds a few points, and `relief` is the user's terrain model.
    """
    if not len(records):
        return np.empty(0, np.uint8)
    is_ground = np.isin(records["code"], settings.ground_classes) & settings.use_classes
    is_ground &= ~is_roof_classed_as_ground(records["xyz"], records["code"], is_ground, cell)
    features = features_of(records, cell, is_ground, relief)
    kinds = load_classifier(settings.classifier).kinds(features)
    kinds = by_segments(kinds, features.segments)
    kinds[is_ground] = GROUND
    return kinds


def by_segments(kinds: NDArray[np.uint8], segments: list[Ints]) -> NDArray[np.uint8]:
    """Return the kinds with each smooth segment made building whole or not at all, as most of it is."""
    kinds = kinds.copy()
    for rows in segments:
        is_building = kinds[rows] == BUILDING
        if is_building.mean() > 0.5:
            kinds[rows] = BUILDING
        else:
            kinds[rows[is_building]] = OTHER
    return kinds


def load_classifier(path: Path | None = None) -> Classifier:
    """Load the classifier in a file, or the shipped one if no file is named."""
    return load_trained(parse_classifier, path, SHIPPED_CLASSIFIER)


def parse_classifier(data: bytes, source: str) -> Classifier:
    """Read a file's bytes as a network if its name, `source`, ends in .onnx, and otherwise as a forest."""
    if source.lower().endswith(".onnx"):
        return PointNetwork(data, source)
    return parse_forest(data, source)

"""Naming a scene's points as ground, vegetation, building or other, by a network or a forest."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from roofnet.geometry.arrays import Ints
from roofnet.scene.features import features_of
from roofnet.scene.forest import Forest, parse_forest
from roofnet.scene.network import PointNetwork
from roofnet.scene.records import BUILDING, GROUND, OTHER, Records
from roofnet.scene.terrain import Relief
from roofnet.settings import Settings
from roofnet.support.trained import load_trained

Classifier = Forest | PointNetwork


def classify(
    records: Records, cell: float, settings: Settings, relief: Relief | None = None
) -> NDArray[np.uint8]:
    """The kind of each point. A survey's ground class is kept, and gives the terrain."""
    if not len(records):
        return np.empty(0, np.uint8)
    is_ground = np.isin(records["code"], settings.ground_classes) & settings.use_classes
    features = features_of(records, cell, is_ground, relief)
    kinds = by_segments(load_classifier(settings.classifier).kinds(features), features.segments)
    kinds[is_ground] = GROUND
    return kinds


def by_segments(kinds: NDArray[np.uint8], segments: list[Ints]) -> NDArray[np.uint8]:
    """Each smooth segment is a building whole or not at all, as most of its points are."""
    kinds = kinds.copy()
    for rows in segments:
        is_building = kinds[rows] == BUILDING
        if is_building.mean() > 0.5:
            kinds[rows] = BUILDING
        else:
            kinds[rows[is_building]] = OTHER
    return kinds


def load_classifier(path: Path | None = None) -> Classifier:
    """The one in a file, or the shipped one."""
    return load_trained(parse_classifier, path, "point-classes.onnx")


def parse_classifier(data: bytes, source: str) -> Classifier:
    return PointNetwork(data, source) if source.lower().endswith(".onnx") else parse_forest(data, source)

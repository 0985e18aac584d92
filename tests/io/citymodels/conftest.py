"""Fixtures that the tests of `io/citymodels/` share."""

from dataclasses import replace

import numpy as np
import pytest

import roofnet
from catalogue import ROOFS
from helpers.buildings import AWKWARD_IDS, HOUSE_SETTINGS
from roofnet import Building
from roofnet.reconstruction.solid.extrude import extrude


@pytest.fixture
def written(sample_buildings, tmp_path):
    def write(ending):
        roofnet.write(sample_buildings, path := tmp_path / f"city{ending}", settings=HOUSE_SETTINGS)
        return path

    return write


@pytest.fixture(scope="session")
def awkward_buildings(gable_building):
    """Return a failure, then a courtyard, then buildings with ids that XML does not allow."""
    faces = extrude(ROOFS["courtyard"][0], 0).faces(np.array([155_020, 463_000, 0]))
    return [
        Building._failed("lost", "a & b"),
        Building(faces, {"source_id": "courtyard", "status": "ok"}),
        *(
            replace(gable_building, attributes={**gable_building.attributes, "source_id": name})
            for name in AWKWARD_IDS
        ),
    ]

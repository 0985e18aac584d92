import io

import pytest

from roofnet import Settings
from roofnet.io.citymodels.read import read_model
from roofnet.io.updating.edits import Edits, Key
from roofnet.io.updating.write import write_updated


@pytest.fixture
def edit():
    """Give a function that copies a model, without some ids, with some replaced, and with new buildings."""

    def write(model, output, removed=(), replaced=(), added=()):
        edits = Edits(io.BytesIO(), next(read_model(model)).frame, removed={Key(name, 0) for name in removed})
        for name, building in dict(replaced).items():
            edits.put(Key(name, 0), building)
        for building in added:
            edits.put(None, building)
        assert write_updated(model, output, edits, Settings()) == []
        return output

    return write


@pytest.fixture(scope="package")
def dormered():
    """Return a building of roofnet's that has an installation."""
    import numpy as np

    import roofnet

    x, y = np.random.default_rng(0).uniform(0, 16, (2, 3000))
    z = np.where((abs(x - 8) < 1.5) & (abs(y - 8) < 1.5), 7.2, 6.0)
    building = roofnet.reconstruct(np.column_stack([x, y, z]), source_id="made", ground_height=0)
    assert building.installations
    return building

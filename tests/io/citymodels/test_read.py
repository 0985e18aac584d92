"""Tests of `roofnet.io.citymodels.read`."""

import numpy as np
import pytest

import roofnet
from helpers.buildings import MODEL_ENDINGS
from roofnet.io.citymodels.read import read_model


@pytest.mark.parametrize("ending", MODEL_ENDINGS)
def test_what_is_written_is_read_back(tmp_path, awkward_buildings, ending):
    roofnet.write(iter(awkward_buildings), path := tmp_path / f"city{ending}")
    for written, read in zip(awkward_buildings, read_model(path), strict=True):
        assert (read.source_id, read.roof_type) == (written.source_id, written.roof_type)
        assert [len(shell.polygons) for shell in read.shells] == (
            [len(written.faces)] if written.faces else []
        )
        for ours, theirs in zip(written.faces, read.faces, strict=True):
            assert ours.kind == theirs.kind
            assert np.concatenate(theirs.rings) == pytest.approx(np.concatenate(ours.rings), abs=1e-6)


@pytest.mark.parametrize(
    ("name", "text"), [("a.gml", "<a>"), ("a.gml", "<a/>"), ("a.json", "[]"), ("a.jsonl", "")]
)
def test_what_is_no_model_is_refused_by_name(tmp_path, cli, name, text):
    (tmp_path / name).write_text(text)
    outcome = cli("validate", tmp_path / name)
    assert outcome.code == 1
    assert name in outcome.err


def test_published_models_are_read(data):
    for path in (data / "city-models").iterdir():
        buildings = list(read_model(path))
        assert any(building.shells for building in buildings), path
        assert any(face.kind == "RoofSurface" for building in buildings for face in building.faces), path

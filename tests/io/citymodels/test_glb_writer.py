"""Tests of `roofnet.io.citymodels.glb_writer`."""

import json
import struct

import numpy as np
import pytest
import trimesh

from helpers.buildings import volume_of


def test_trimesh_reads_glb_with_y_up_about_an_origin(written, sample_buildings):
    mesh = trimesh.load_scene(path := written(".glb")).to_mesh()
    assert mesh.volume == pytest.approx(volume_of(sample_buildings[0]), rel=1e-3)
    content = path.read_bytes()
    origin = json.loads(content[20 : 20 + struct.unpack_from("<I", content, 12)[0]])["asset"]["extras"][
        "origin"
    ]
    assert mesh.bounds[:, 1] + origin[2] == pytest.approx([0, 9], abs=0.1)
    assert np.abs(mesh.bounds).max() < 30

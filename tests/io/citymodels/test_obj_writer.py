"""Tests of `roofnet.io.citymodels.obj_writer`."""

import pytest
import trimesh

import roofnet
from catalogue import HERE
from helpers.buildings import volume_of


def test_trimesh_reads_obj(written, sample_buildings):
    scene = trimesh.load_scene(written(".obj"))
    assert {mesh.visual.material.name for mesh in scene.geometry.values()} >= {"RoofSurface", "WallSurface"}
    assert scene.to_mesh().apply_translation(-HERE).volume == pytest.approx(
        volume_of(sample_buildings[0]), rel=1e-3
    )


def test_obj_names_its_materials_in_one_word(sample_buildings, tmp_path):
    roofnet.write(sample_buildings, path := tmp_path / "my city.obj")
    assert "\nmtllib my_city.mtl\n" in path.read_text() and (tmp_path / "my_city.mtl").exists()

"""Tests of `roofnet.reconstruction.solid.splitting`."""

from catalogue import CUBE, CUBE_FACES
from roofnet.reconstruction.solid.extrude import Solid


def test_a_warped_face_is_split():
    vertices = (CUBE * 1000).astype(int)
    vertices[6, 2] += 100
    warped = Solid(vertices, [[ring] for ring in CUBE_FACES], ["WallSurface"] * 6)
    assert (warped.errors(), warped.split_warped().errors()) == ([203], [])
    assert len(warped.split_warped().polygons) == 7

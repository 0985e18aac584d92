"""Roofs made by hand, and measures of their solids."""

from dataclasses import replace

import numpy as np

from roofnet.geometry.frames import rotate
from roofnet.model.roof import Plane


def moved(roof, angle, shift):
    def plane(old):
        slopes = rotate(np.array(old[:2], float), angle)
        return Plane(*slopes, old.intercept - slopes @ shift)

    faces = tuple(replace(face, plane=plane(face.plane)) for face in roof.faces)
    return replace(roof, vertices=rotate(roof.vertices, angle) + shift, faces=faces)

"""A template: a mesh whose vertices may move within linear constraints."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
import shapely
from pydantic import BaseModel, ConfigDict, Field, StringConstraints
from scipy.linalg import null_space

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.polygons import area_vector
from roofnet.geometry.tessellation import tessellate
from roofnet.model.roof import Ring
from roofnet.model.shapes import ROOF_TYPE_CODES
from roofnet.reconstruction.methods.template.expressions import parse_expression, parse_relation

_Name = Annotated[str, StringConstraints(pattern=r"^[A-Za-z_][A-Za-z0-9_]*$", max_length=40)]
_Text = Annotated[str, StringConstraints(max_length=2000)]
_Metres = Annotated[float, Field(ge=-1000, le=1000)]
# In metres: how far from planar a face of the example may be.
_TOLERANCE = 0.01
# In metres: what rounding in the arithmetic may leave.
_EXACT = 1e-6


class TemplateFile(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    version: Literal[1]
    shape: str = "compound"
    vertices: dict[_Name, tuple[_Metres, _Metres, _Metres]] = Field(min_length=3, max_length=100)
    faces: list[_Text] = Field(min_length=1, max_length=100)
    equalities: list[_Text] = Field(default=[], max_length=500)
    inequalities: list[_Text] = Field(default=[], max_length=500)
    parameters: dict[_Name, _Text] = Field(default={}, max_length=100)


@dataclass(frozen=True, eq=False)
class Template:
    """In its local frame, its vertices are `example + basis @ values`, which keeps every equality."""

    name: str
    shape: str
    example: Floats
    faces: tuple[Ring, ...]
    basis: Floats
    """(3 * vertices, freedoms): the null space of the equalities."""
    constraints: Floats
    """Rows of factors for the coordinates, then a constant. None of the sums may be negative."""
    parameters: dict[str, Floats]

    @classmethod
    def from_file(cls, name: str, file: TemplateFile) -> Self:
        """Raises ValueError, with the cause, if the file makes no roof."""
        names, example = list(file.vertices), np.array(list(file.vertices.values()))
        if file.shape not in ROOF_TYPE_CODES:
            raise ValueError(f"shape: {file.shape!r} is not among {', '.join(ROOF_TYPE_CODES)}")
        equalities = _rows(file.equalities, names, example, ("=",))
        template = cls(
            name=name,
            shape=file.shape,
            example=example,
            faces=tuple(_face(text, names, example) for text in file.faces),
            basis=np.ascontiguousarray(
                null_space(np.vstack([equalities[:, :-1], np.zeros(example.size)])), float
            ),
            constraints=_rows(file.inequalities, names, example, ("<=", ">=")),
            parameters={key: parse_expression(text, names) for key, text in file.parameters.items()},
        )
        if unused := set(range(len(names))).difference(*template.faces):
            raise ValueError(f"the vertex {names[min(unused)]} is in no face")
        plans = [shapely.Polygon(example[list(face), :2]) for face in template.faces]
        whole = shapely.union_all(plans, grid_size=_EXACT)
        if whole.geom_type != "Polygon" or abs(whole.area - sum(plan.area for plan in plans)) > _TOLERANCE:
            raise ValueError("seen from above, the faces must join without overlapping")
        shifts = np.tile(np.eye(3), len(names))
        if np.abs(shifts @ template.basis @ template.basis.T - shifts).max() > _EXACT:
            raise ValueError("the equalities must leave the roof free to move as a whole")
        return template

    @cached_property
    def triangles(self) -> Ints:
        return tessellate(self.example, [[face] for face in self.faces]).triangles

    @cached_property
    def face_corners(self) -> tuple[Ints, Ints]:
        """The vertices of all faces in one array, and where each face begins and ends in it."""
        return np.concatenate(self.faces), np.cumsum([0, *map(len, self.faces)])

    def triangles_at(self, vertices: Floats) -> Ints:
        """A face is seldom convex, so its triangles depend on where its vertices are."""
        mesh = tessellate(vertices, [[face] for face in self.faces])
        return mesh.triangles if mesh.is_sound else self.triangles


def _rows(texts: list[str], names: list[str], example: Floats, signs: tuple[str, ...]) -> Floats:
    rows = []
    for text in texts:
        for row in parse_relation(text, names, signs):
            value = row[:-1] @ example.ravel() + row[-1]
            if value < -_EXACT or ("=" in signs and value > _EXACT):
                raise ValueError(f"the vertices as given break {text!r}")
            rows.append(row)
    return np.array(rows).reshape(-1, example.size + 1)


def _face(text: str, names: list[str], example: Floats) -> Ring:
    if unknown := set(text.split()) - set(names):
        raise ValueError(f"the face {text!r} names {min(unknown)}, which is no vertex")
    ring = tuple(map(names.index, text.split()))
    if len(set(ring)) < max(len(ring), 3) or not shapely.Polygon(example[list(ring), :2]).is_valid:
        raise ValueError(f"the face {text!r} is no simple polygon when seen from above")
    if tessellate(example, [[ring]]).warp[0] > _TOLERANCE:
        raise ValueError(f"the face {text!r} is not planar")
    return ring if area_vector(example[list(ring)])[2] > 0 else ring[::-1]

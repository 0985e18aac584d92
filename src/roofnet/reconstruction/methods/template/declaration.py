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

_Identifier = Annotated[str, StringConstraints(pattern=r"^[A-Za-z_][A-Za-z0-9_]*$", max_length=40)]
_Text = Annotated[str, StringConstraints(max_length=2000)]
_Metres = Annotated[float, Field(ge=-1000, le=1000)]
# How far from planar a face of the example may be, in metres.
_MAX_WARP = 0.01
# How much the example's faces may overlap in plan, in square metres.
_MAX_OVERLAP = 0.01
# The error that rounding in the arithmetic may leave, in metres.
_ROUNDING = 1e-6


class TemplateFile(BaseModel):
    """The fields of a template's TOML file, with their types and sizes checked."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    version: Literal[1]
    shape: str = "compound"
    vertices: dict[_Identifier, tuple[_Metres, _Metres, _Metres]] = Field(min_length=3, max_length=100)
    faces: list[_Text] = Field(min_length=1, max_length=100)
    equalities: list[_Text] = Field(default=[], max_length=500)
    inequalities: list[_Text] = Field(default=[], max_length=500)
    parameters: dict[_Identifier, _Text] = Field(default={}, max_length=100)


@dataclass(frozen=True, eq=False)
class Template:
    """A roof mesh that may be deformed within linear constraints.

    In its local frame, its vertices are `example + basis @ values`, which keeps every equality.
    """

    name: str
    shape: str
    """The roof shape that a building gets from it."""
    example: Floats
    """The vertices as its file gives them, which keep every constraint."""
    faces: tuple[Ring, ...]
    """The vertices of each face, counter-clockwise seen from above."""
    basis: Floats
    """The null space of the equalities, of shape (3 * vertices, freedoms)."""
    constraints: Floats
    """The inequalities, as rows of factors for the coordinates and a constant. No sum may be negative."""
    parameters: dict[str, Floats]
    """The measures that the output reports, each as such a row."""

    @classmethod
    def from_file(cls, name: str, file: TemplateFile) -> Self:
        """Build the template that a file declares. Raise ValueError, with the cause, if it makes no roof."""
        names = list(file.vertices)
        example = np.array(list(file.vertices.values()))
        if file.shape not in ROOF_TYPE_CODES:
            raise ValueError(f"shape: {file.shape!r} is not among {', '.join(ROOF_TYPE_CODES)}")
        equalities = _parse_constraints(file.equalities, names, example, ("=",))
        # The row of zeros keeps the matrix from being empty.
        factors = np.vstack([equalities[:, :-1], np.zeros(example.size)])
        template = cls(
            name=name,
            shape=file.shape,
            example=example,
            faces=tuple(_parse_face(text, names, example) for text in file.faces),
            basis=np.ascontiguousarray(null_space(factors), float),
            constraints=_parse_constraints(file.inequalities, names, example, ("<=", ">=")),
            parameters={key: parse_expression(text, names) for key, text in file.parameters.items()},
        )
        _check_whole(template, names)
        return template

    @cached_property
    def triangles(self) -> Ints:
        """Return the triangles of the example's faces."""
        return tessellate(self.example, [[face] for face in self.faces]).triangles

    @cached_property
    def face_corners(self) -> tuple[Ints, Ints]:
        """Return the vertices of all faces in one array, and where each face begins and ends in it."""
        return np.concatenate(self.faces), np.cumsum([0, *map(len, self.faces)])

    def triangles_at(self, vertices: Floats) -> Ints:
        """Return the triangles of its faces with these vertices, or the example's if the faces have crossed.

        A face is seldom convex, so its triangles depend on where its vertices are.
        """
        mesh = tessellate(vertices, [[face] for face in self.faces])
        return mesh.triangles if mesh.is_sound else self.triangles


def _check_whole(template: Template, names: list[str]) -> None:
    """Raise ValueError unless a template, whose vertices have these names, is one roof that can move."""
    unused = set(range(len(names))).difference(*template.faces)
    if unused:
        raise ValueError(f"the vertex {names[min(unused)]} is in no face")
    plans = [shapely.Polygon(template.example[list(face), :2]) for face in template.faces]
    whole = shapely.union_all(plans, grid_size=_ROUNDING)
    overlap = abs(whole.area - sum(plan.area for plan in plans))
    if whole.geom_type != "Polygon" or overlap > _MAX_OVERLAP:
        raise ValueError("seen from above, the faces must join without overlapping")
    shifts = np.tile(np.eye(3), len(names))
    allowed_shifts = shifts @ template.basis @ template.basis.T
    if np.abs(allowed_shifts - shifts).max() > _ROUNDING:
        raise ValueError("the equalities must leave the roof free to move as a whole")


def _parse_constraints(texts: list[str], names: list[str], example: Floats, signs: tuple[str, ...]) -> Floats:
    """Parse relations with these signs into rows of factors and a constant.

    Raise ValueError if one cannot be read, or if the example breaks it.
    """
    rows = []
    for text in texts:
        for row in parse_relation(text, names, signs):
            value = row[:-1] @ example.ravel() + row[-1]
            if value < -_ROUNDING or ("=" in signs and value > _ROUNDING):
                raise ValueError(f"the vertices as given break {text!r}")
            rows.append(row)
    return np.array(rows).reshape(-1, example.size + 1)


def _parse_face(text: str, names: list[str], example: Floats) -> Ring:
    """Parse a list of vertex names into a counter-clockwise ring. Raise ValueError if it is no sound face."""
    unknown = set(text.split()) - set(names)
    if unknown:
        raise ValueError(f"the face {text!r} names {min(unknown)}, which is no vertex")
    ring = tuple(map(names.index, text.split()))
    if len(set(ring)) < max(len(ring), 3) or not shapely.Polygon(example[list(ring), :2]).is_valid:
        raise ValueError(f"the face {text!r} is no simple polygon when seen from above")
    if tessellate(example, [[ring]]).warp[0] > _MAX_WARP:
        raise ValueError(f"the face {text!r} is not planar")
    faces_up = area_vector(example[list(ring)])[2] > 0
    return ring if faces_up else ring[::-1]

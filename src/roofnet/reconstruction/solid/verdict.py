"""val3dity's verdict on stored solids: each shell, then the cavities, then the overlap of solids."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import shapely
from manifold3d import Manifold, Mesh64

from roofnet.geometry.arrays import Ints
from roofnet.geometry.containment import places
from roofnet.model.building import Building
from roofnet.model.shell import Shell
from roofnet.reconstruction.solid.validity import OPEN_RING, Grid, checked_shell

# In grid units. Cavities grow by this much, to part what they only touch.
_GROWTH = 0.01


@dataclass
class _Solid:
    lod: str | None
    shells: list[Ints]
    """The corners of the triangles of the outer shell, then those of each cavity."""


def building_errors(building: Building) -> list[int]:
    """The errors that it will have in a file."""
    parts = building, *building.parts
    levels = [(part.lod, part.faces) for part in parts]
    levels += [(part.lod, installation.faces) for part in parts for installation in part.installations]
    levels += [level for part in parts for level in part.lower_lods.items() if level[0] != "0"]
    return stored_errors([Shell([face.rings for face in faces], lod=lod) for lod, faces in levels if faces])


def stored_errors(shells: Sequence[Shell]) -> list[int]:
    """The errors of all solids of a building, of its parts and of its installations."""
    grid = Grid.over([polygon for shell in shells for polygon in shell.polygons])
    errors: set[int] = set()
    solids: list[_Solid] = []
    for shell in shells:
        found, corners = checked_shell(shell.polygons, grid)
        errors.update([OPEN_RING] if shell.has_open_ring else found)
        if shell.is_cavity and solids:
            solids[-1].shells.append(corners)
        else:
            solids.append(_Solid(shell.lod, [corners]))
    errors = errors or {code for solid in solids for code in _cavity_errors(*solid.shells)}
    if not errors and any(_overlap(first, second) for first, second in _neighbours(solids)):
        return [601]
    return sorted(errors)


def _places(shell: Ints, other: Ints) -> Iterator[str]:
    vertices, numbers = np.unique(np.concatenate([shell, other]).reshape(-1, 3), axis=0, return_inverse=True)
    triangles = numbers.reshape(-1, 3)
    return places(vertices, triangles[: len(shell)], triangles[len(shell) :])


def _neighbours(solids: list[_Solid]) -> Iterator[tuple[_Solid, _Solid]]:
    """The pairs at one level of detail whose boxes meet in plan."""
    solids = [solid for solid in solids if solid.lod]
    if len(solids) > 1:
        boxes = [shapely.LineString(solid.shells[0].reshape(-1, 3)).envelope for solid in solids]
        for first, second in shapely.STRtree(boxes).query(boxes).T.tolist():
            if first < second and solids[first].lod == solids[second].lod:
                yield solids[first], solids[second]


def _overlap(first: _Solid, second: _Solid) -> bool:
    """Whether their interiors meet. A cavity's shell faces into its solid."""
    return any(
        place in ("inside", "opposite" if index else "same")
        for solid, other in ((first, second), (second, first))
        for index, shell in enumerate(solid.shells)
        for place in _places(shell, np.concatenate(other.shells))
    )


def _cavity_errors(outer: Ints, *cavities: Ints) -> set[int]:
    errors = set()
    for cavity in cavities:
        if (found := set(_places(cavity, outer))) != {"inside"}:
            is_apart = found == set(_places(outer, cavity)) == {"outside"}
            errors.add(403 if is_apart else 402 if found == {"same"} else 401)
    for first, second in combinations(cavities, 2):
        if (found := {*_places(first, second), *_places(second, first)}) != {"outside"}:
            errors.add(402 if found == {"same"} else 401)
    return {404} if cavities and not errors and _is_divided(outer, cavities) else errors


def _is_divided(outer: Ints, cavities: Sequence[Ints]) -> bool:
    rest, cube = _manifold(outer), Manifold.cube((_GROWTH,) * 3, center=True)
    for cavity in cavities:
        rest -= _manifold(cavity).minkowski_sum(cube)
    return len([piece for piece in rest.decompose() if piece.volume() > 1]) > 1


def _manifold(corners: Ints) -> Manifold:
    vertices, numbers = np.unique(corners.reshape(-1, 3), axis=0, return_inverse=True)
    return Manifold(Mesh64(vertices.astype(float), numbers.reshape(-1, 3).astype(np.uint64)))

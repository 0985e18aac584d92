"""val3dity's verdict on stored solids: each shell, then the cavities, then the overlap of solids.

A shell is held here as an (n, 3, 3) array of its triangles' corners, in whole numbers. The error codes are
explained in `validity.ERRORS`.
"""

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
from roofnet.reconstruction.solid.validity import OPEN_RING, IntegerFrame, check_shell

# Cavities grow by this many steps of the integer frame, to part what they only touch.
_CAVITY_GROWTH = 0.01


@dataclass
class _TriangulatedSolid:
    """A stored solid, as the triangles of its shells."""

    lod: str | None
    """Its level of detail, or None if it may overlap other solids."""
    shells: list[Ints]
    """The outer shell, and then the shell of each cavity."""


def building_errors(building: Building) -> list[int]:
    """Return the error codes that a building will have in a file, at all its levels of detail."""
    parts = building, *building.parts
    solids = [(part.lod, part.faces) for part in parts]
    solids += [(part.lod, installation.faces) for part in parts for installation in part.installations]
    solids += [(lod, faces) for part in parts for lod, faces in part.lower_lods.items() if lod != "0"]
    shells = [Shell([face.rings for face in faces], lod=lod) for lod, faces in solids if faces]
    return stored_errors(shells)


def stored_errors(shells: Sequence[Shell]) -> list[int]:
    """Return the sorted error codes of all solids of a building, of its parts and of its installations.

    Cavities are checked only if all shells are valid, and overlap only if the cavities are too.
    """
    frame = IntegerFrame.covering([polygon for shell in shells for polygon in shell.polygons])
    errors: set[int] = set()
    solids: list[_TriangulatedSolid] = []
    for shell in shells:
        own_errors, triangles = check_shell(shell.polygons, frame)
        errors.update([OPEN_RING] if shell.has_open_ring else own_errors)
        if shell.is_cavity and solids:
            solids[-1].shells.append(triangles)
        else:
            solids.append(_TriangulatedSolid(shell.lod, [triangles]))
    if not errors:
        errors = {code for solid in solids for code in _cavity_errors(*solid.shells)}
    if not errors and any(_interiors_meet(first, second) for first, second in _neighbouring_pairs(solids)):
        return [601]
    return sorted(errors)


def _locate_shell(shell: Ints, other: Ints) -> Iterator[str]:
    """Yield where each piece of a shell lies with respect to another closed mesh.

    A piece is "inside" or "outside" it, or lies on it and faces the "same" way or the "opposite" way.
    """
    corners = np.concatenate([shell, other]).reshape(-1, 3)
    vertices, numbers = np.unique(corners, axis=0, return_inverse=True)
    triangles = numbers.reshape(-1, 3)
    return places(vertices, triangles[: len(shell)], triangles[len(shell) :])


def _neighbouring_pairs(
    solids: list[_TriangulatedSolid],
) -> Iterator[tuple[_TriangulatedSolid, _TriangulatedSolid]]:
    """Yield each pair of solids at one level of detail whose bounding boxes meet in plan."""
    solids = [solid for solid in solids if solid.lod]
    if len(solids) < 2:
        return
    boxes = [shapely.LineString(solid.shells[0].reshape(-1, 3)).envelope for solid in solids]
    for first, second in shapely.STRtree(boxes).query(boxes).T.tolist():
        if first < second and solids[first].lod == solids[second].lod:
            yield solids[first], solids[second]


def _interiors_meet(first: _TriangulatedSolid, second: _TriangulatedSolid) -> bool:
    """Tell whether two solids overlap, and do not merely touch."""
    for solid, other in ((first, second), (second, first)):
        other_surface = np.concatenate(other.shells)
        for index, shell in enumerate(solid.shells):
            # Where surfaces coincide, the solids overlap if both lie on the same side of them.
            # A cavity's shell faces into its solid.
            is_cavity = index > 0
            overlapping = ("inside", "opposite") if is_cavity else ("inside", "same")
            if any(place in overlapping for place in _locate_shell(shell, other_surface)):
                return True
    return False


def _cavity_errors(outer: Ints, *cavities: Ints) -> set[int]:
    """Return the error codes of a solid's cavities, which must lie inside it, apart, and leave it whole."""
    errors = set()
    for cavity in cavities:
        found = set(_locate_shell(cavity, outer))
        if found == {"inside"}:
            continue
        if found == {"same"}:
            errors.add(402)
        elif found == {"outside"} and set(_locate_shell(outer, cavity)) == {"outside"}:
            errors.add(403)
        else:
            errors.add(401)
    for first, second in combinations(cavities, 2):
        found = {*_locate_shell(first, second), *_locate_shell(second, first)}
        if found == {"same"}:
            errors.add(402)
        elif found != {"outside"}:
            errors.add(401)
    if cavities and not errors and _is_divided(outer, cavities):
        return {404}
    return errors


def _is_divided(outer: Ints, cavities: Sequence[Ints]) -> bool:
    """Tell whether cavities cut the interior of a shell into several pieces."""
    interior = _as_manifold(outer)
    growth = Manifold.cube((_CAVITY_GROWTH,) * 3, center=True)
    for cavity in cavities:
        interior -= _as_manifold(cavity).minkowski_sum(growth)
    pieces = [piece for piece in interior.decompose() if piece.volume() > 1]
    return len(pieces) > 1


def _as_manifold(shell: Ints) -> Manifold:
    """Return a shell as a body for Boolean operations."""
    vertices, numbers = np.unique(shell.reshape(-1, 3), axis=0, return_inverse=True)
    triangles = numbers.reshape(-1, 3).astype(np.uint64)
    return Manifold(Mesh64(vertices.astype(float), triangles))

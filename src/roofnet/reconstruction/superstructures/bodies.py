"""Dormers, chimneys and roof units as convex bodies, whose tops are primitives."""

from dataclasses import replace
from functools import cache

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.distance import mesh_distances
from roofnet.geometry.outline import Rectangle
from roofnet.geometry.rings import edges
from roofnet.model.building import InstallationKind
from roofnet.model.roof import Plane
from roofnet.reconstruction.cost import Cost
from roofnet.reconstruction.methods.primitive.curved import regular_polygon
from roofnet.reconstruction.methods.primitive.declaration import Primitive
from roofnet.reconstruction.methods.primitive.library import (
    BACK,
    DRAINED_FLAT,
    FLAT,
    FRONT,
    GABLE,
    eaves,
    pitched,
    ridge,
)
from roofnet.reconstruction.methods.primitive.objective import LENGTH, Z, place

# The area of a typical body, in square metres. Large ones are rare, so each pays for one face more with every
# so much that it shows.
TYPICAL_AREA = 8.0
# The number of sides of a round chimney.
DISC_SIDES = 12

# A dormer's length runs down its parent plane, so its front is at +y.
SHED_DORMER = Primitive(
    name="shed_dormer",
    shape="shed",
    parameters=("fall",),
    corners=lambda p: eaves(p, back=-p.fall),
    faces=FLAT.faces,
    inequalities=lambda p: [p.length - p.fall, p.fall],
)
HIPPED = Primitive(
    name="hipped_dormer",
    shape="hip",
    parameters=("rise", "run"),
    corners=lambda p: [*eaves(p), *ridge(p, p.length - p.run, 0, -p.run / 2)],
    faces=(*GABLE.faces, (2, 3, BACK)),
    inequalities=lambda p: [*pitched(p.rise, p.width / 2), *pitched(p.rise, p.run), p.length - p.run],
)
# The top of a roof unit that tilts any way, by any amount.
PANEL = replace(DRAINED_FLAT, inequalities=lambda p: [])
# The top of a round chimney, whose diameter is its width.
DISC = replace(
    FLAT,
    corners=lambda p: [(x * p.width, y * p.width, 0) for x, y in regular_polygon(DISC_SIDES)],
    faces=(tuple(range(DISC_SIDES)),),
    sides=DISC_SIDES,
)


@cache
def _triangles(form: Primitive) -> Ints:
    """Return the triangles of a body's top and walls. The corners of its floor follow those of its top."""
    all_edges = [edge for face in form.faces for edge in edges(face)]
    boundary = [(a, b) for a, b in all_edges if (b, a) not in all_edges]
    floor = len(form.basis)
    walls = [wall for a, b in boundary for wall in ((a, b, b + floor), (a, b + floor, a + floor))]
    return np.vstack([form.triangles, walls])


class Body:
    """The convex volume of a dormer, chimney or roof unit: all under its top, down into the building."""

    def __init__(
        self, kind: InstallationKind, form: Primitive, values: Floats, parent: Plane, row: int | None = None
    ) -> None:
        self.kind = kind
        self.form = form
        """The primitive that is its top."""
        self.values = values
        """The values of that primitive's parameters."""
        self.parent = parent
        """The plane of the roof on which it stands."""
        self.row = row
        """The number that dormers of one size in one line share."""
        self.is_dormer = kind.endswith("dormer")
        self.has_ridge = len(form.faces) > 1
        self.plan = Rectangle(*values[:Z].tolist())
        self.top = place(values, form.basis)[0]
        """The corners of its top, in the cloud's frame."""
        self.rises: list[float] = [z - parent.height(x, y) for x, y, z in self.top.tolist()]
        """How far each corner of its top stands above its parent, in metres."""

    def with_values(self, values: Floats, row: int | None = None) -> "Body":
        """Return a body of the same kind and form on the same plane, with other values."""
        return Body(self.kind, self.form, values, self.parent, row)

    @property
    def gap_behind(self) -> float:
        """Return the height of the highest point of a dormer's back above its parent, in metres."""
        # A dormer faces +y, so its back is the end that a primitive calls its front.
        return self.rises[FRONT] if self.has_ridge else self.rises[0]

    @property
    def pitch(self) -> float:
        """Return the fall of its top toward its front, as rise over run. Only a shed dormer has any."""
        return float(self.values[-1] / self.values[LENGTH]) if self.form is SHED_DORMER else 0

    def corners(self, floor: float) -> Floats:
        """Return the corners of its top, and then those under them at the height `floor`."""
        corners = np.concatenate([self.top, self.top])
        corners[len(self.top) :, 2] = floor
        return corners

    def distances(self, points: Floats) -> Floats:
        """Return each point's distance from its top or walls, in metres."""
        floor = self.values[Z] - 2 * max(*self.rises, 1)
        return mesh_distances(points, self.corners(floor), _triangles(self.form))

    def penalty(self, cost: Cost, area: float) -> float:
        """Return what it adds to the cost, in square metres, if its points show a top of this area.

        Its form is given, so it pays for one corner, and half of one for a further face, tilt or curve. Any
        body fits one point, so each pays for one.
        """
        half_corners = len(self.form.faces) + 1
        if self.form in (PANEL, DISC):
            half_corners += 1
        if self.kind == "roof_unit":
            # Any bump has the form of a roof unit, so that pays for a corner more.
            half_corners += 2
        return cost.corner * half_corners / 2 + cost.face * area / TYPICAL_AREA + cost.area_per_point

    def lengthened(self, back: float, front: float = 0) -> "Body":
        """Return the body, so many metres longer at each end, with the planes of its top where they are."""
        values = self.values.copy()
        values[:2] = self.plan.to_world(0, (front - back) / 2)
        values[LENGTH] += back + front
        values[Z] += self.pitch * back
        values[-1] += self.pitch * (back + front)
        return self.with_values(values)

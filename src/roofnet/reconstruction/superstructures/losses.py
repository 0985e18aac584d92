"""The losses of the points on and in a body. They are so few that numpy would be all overhead."""

import math

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled
from roofnet.geometry.vectors import cross, dot, minus, row, scaled
from roofnet.reconstruction.cost import loss


@compiled
def losses_on(
    top: Floats,
    triangles: Ints,
    sides: int,
    points: Floats,
    distances: Floats,
    rows: Ints,
    near: Ints,
    limits: tuple[float, float, float],
) -> tuple[Floats, float, float, float]:
    """Return the distances of a body's points once it stands, and three sums of losses.

    The first two are those of its points, before and after. The last is the loss that it adds to the returns
    from the roof within it: pulses get through leaves, but not tiles.

    `top` and `triangles` are the mesh of its top, whose first `sides` corners are those of its walls. `rows`
    are its own points, and `near` are all those within its plan. `distances` are from the roof without it.
    `limits` are the scale of the loss, the tolerance and the spacing, in metres.
    """
    scale, tolerance, spacing = limits
    # The body is convex, so it is all that lies behind the planes of its walls and then of its top.
    planes = np.empty((sides + len(triangles), 4))
    for plane in range(len(planes)):
        if plane < sides:
            corner = row(top, plane)
            normal = cross(minus(row(top, (plane + 1) % sides), corner), (0.0, 0.0, 1.0))
        else:
            first, second, third = triangles[plane - sides]
            corner = row(top, first)
            normal = cross(minus(row(top, second), corner), minus(row(top, third), corner))
        length = math.sqrt(dot(normal, normal))
        if length != 0:
            normal = scaled(normal, 1 / length)
        planes[plane, 0], planes[plane, 1], planes[plane, 2] = normal
        planes[plane, 3] = dot(normal, corner)

    nearest = np.empty(len(rows))
    loss_before = loss_after = hidden_loss = 0.0
    for slot in range(len(rows) + len(near)):
        is_own = slot < len(rows)
        point = rows[slot] if is_own else near[slot - len(rows)]
        beside = above = -np.inf
        for plane in range(len(planes)):
            beyond = dot(row(planes, plane), row(points, point)) - planes[plane, 3]
            if plane < sides:
                beside = max(beside, beyond)
            else:
                above = max(above, beyond)
        roof_loss = loss(distances[point] ** 2, scale)
        if is_own:
            distance = math.hypot(beside, above) if min(beside, above) > 0 else abs(max(beside, above))
            nearest[slot] = min(distance, distances[point])
            loss_before += roof_loss
            loss_after += loss(nearest[slot] ** 2, scale)
        elif distances[point] <= tolerance:
            depth = min(max(above, beside + spacing / 2), 0.0)
            hidden_loss += max(loss(depth**2, scale) - roof_loss, 0.0)
    return nearest, loss_before, loss_after, hidden_loss

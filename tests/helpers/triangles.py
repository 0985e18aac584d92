"""Measures of triangles in plan."""


def signed_areas(corners):
    (x0, y0), (x1, y1) = (corners[:, 1, :2] - corners[:, 0, :2]).T, (corners[:, 2, :2] - corners[:, 0, :2]).T
    return (x0 * y1 - y0 * x1) / 2

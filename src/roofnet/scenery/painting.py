"""The colours of a roof and of the ground, from a photograph or from coloured points."""

from collections.abc import Sequence

import numpy as np
import shapely
from scipy import ndimage

from roofnet.geometry.arrays import Floats, Mask
from roofnet.geometry.patches import smooth_patches
from roofnet.model.cloud import MAX_ROOF_ROUGHNESS
from roofnet.model.face import Face
from roofnet.scenery.charts import Chart, Picture
from roofnet.scenery.filling import Layers, filled

# A point within this many metres of a surface, up or down, lies on it.
ON_SURFACE = 0.7
# A point's colour spreads over a bell whose standard deviation is this share of the points' spacing.
_BLUR = 0.45
# A pixel is known if it has this share of the weight that evenly spread points would give it.
_LEAST_WEIGHT = 0.1
# A crown returns at least this share of the pulses. Wires and aerials return fewer.
_CROWN_SHARE = 0.2
# Leaves and the lean of a photograph reach this many metres beyond a crown's points.
_CROWN_FRINGE = 0.6
# A roof stays plain unless the colours of this share of it are known.
_LEAST_SEEN = 0.05


def picture_of(chart: Chart, points: Floats, colours: Floats, is_on: Mask, spacing: float) -> Picture:
    """Blend coloured points that lie `spacing` metres apart into a picture of a surface.

    Those that are not on the surface count only where none is that `is_on` it.
    """
    first = _blended(chart, points[is_on], colours[is_on], spacing)
    second = _blended(chart, points[~is_on], colours[~is_on], spacing)
    is_far = _distances_to(first.is_known, chart) > spacing
    colours_of_both = np.where(is_far[..., None], second.colours, first.colours)
    return Picture(colours_of_both, first.is_known | (second.is_known & is_far))


def _blended(chart: Chart, points: Floats, colours: Floats, spacing: float) -> Picture:
    """Return the mean of the points' colours at each pixel, weighted by their nearness."""
    sums = np.stack([*(chart.sums(points, channel) for channel in colours.T), chart.sums(points)], axis=-1)
    blurred = ndimage.gaussian_filter(sums, _BLUR * spacing / chart.pixel, axes=(0, 1), truncate=3)
    least = _LEAST_WEIGHT * min(chart.pixel / spacing, 1) ** 2
    return Picture(blurred[..., :3] / np.maximum(blurred[..., 3:], least), blurred[..., 3] > least)


def _distances_to(is_marked: Mask, chart: Chart) -> Floats:
    """Return the metres from each pixel to the nearest marked one, which are infinite if there is none."""
    if not is_marked.any():
        return np.full(chart.shape, np.inf)
    return np.asarray(ndimage.distance_transform_edt(~is_marked)) * chart.pixel


class RoofView:
    """The roof faces of a building, in metres, as they are seen from above on a chart."""

    def __init__(self, chart: Chart, faces: Sequence[Face]) -> None:
        self.chart = chart
        self._labels = np.full(chart.shape, -1)
        self._heights = np.full(chart.shape, -np.inf)
        x, y = chart.middles()
        for number, face in enumerate(faces):
            self._draw(number, face, x, y)

    def _draw(self, number: int, face: Face, x: Floats, y: Floats) -> None:
        """Give a face the pixels in which it is the highest so far. `x` and `y` are the chart's middles."""
        east, north, up = face._area_vector
        if up <= 0:
            return
        outer, *holes = (ring[:, :2] for ring in face.rings)
        columns = slice(*np.searchsorted(x, [outer[:, 0].min(), outer[:, 0].max()]))
        rows = slice(*np.searchsorted(-y, [-outer[:, 1].max(), -outer[:, 1].min()]))
        x, y = x[None, columns], y[rows, None]
        corner = face.rings[0][0]
        heights = corner[2] - (east * (x - corner[0]) + north * (y - corner[1])) / up
        is_top = shapely.contains_xy(shapely.Polygon(outer, holes), x, y) & (
            heights > self._heights[rows, columns]
        )
        self._heights[rows, columns][is_top] = heights[is_top]
        self._labels[rows, columns][is_top] = number

    def heights_over(self, points: Floats) -> Floats:
        """Return how far each point of the chart lies over the roof, or nan for one beside it."""
        cells = self.chart.cells(points)
        return np.where(self._labels.flat[cells] >= 0, points[:, 2] - self._heights.flat[cells], np.nan)

    def under_crowns(self, points: Floats, spacing: float) -> Mask:
        """Tell which pixels a crown hides, given the points in the chart that are not classed as building.

        A crown stands over the roof and is rough. What is smooth is a part of the roof that the model lacks.
        """
        # Points on a wall between two roofs do not stand over the higher one.
        tops = ndimage.maximum_filter(self._heights, self._pixels_in(2 * ON_SURFACE))
        cells = self.chart.cells(points)
        points = points[np.isfinite(tops.flat[cells]) & (points[:, 2] > tops.flat[cells] + ON_SURFACE)]
        points = points[np.lexsort(points.T)]
        is_rough = np.ones(len(points), bool)
        for patch in smooth_patches(points, MAX_ROOF_ROUGHNESS):
            is_rough[patch] = False
        counts = self.chart.sums(points[is_rough])
        shares = (
            ndimage.uniform_filter(counts, self._pixels_in(4 * spacing)) * (spacing / self.chart.pixel) ** 2
        )
        is_crown = (counts > 0) & (shares > _CROWN_SHARE)
        return np.asarray(_distances_to(is_crown, self.chart) <= _CROWN_FRINGE + spacing / 2)

    def _pixels_in(self, metres: float) -> int:
        """Return the odd number of pixels that is nearest to a length."""
        return 2 * int(metres / self.chart.pixel / 2) + 1

    def completed(self, picture: Picture, is_hidden: Mask) -> Layers | None:
        """Return the colours of the whole chart, or None if too little of the roof is seen.

        What is hidden or unknown takes its colour from the rest of its own face, or else of the roof.
        """
        is_roof = self._labels >= 0
        is_known = picture.is_known & is_roof & ~is_hidden
        if np.count_nonzero(is_known) <= _LEAST_SEEN * np.count_nonzero(is_roof):
            return None
        colours = picture.colours.copy()
        windows = ndimage.find_objects(self._labels + 1)
        for number in np.unique(self._labels[is_roof & ~is_known]):
            window = windows[number]
            is_face = self._labels[window] == number
            is_seen = is_known[window] & is_face
            if is_seen.any():
                colours[window][is_face] = filled(colours[window], is_seen)[is_face]
                is_known[window] |= is_face
        return filled(colours, is_known)

"""Charts, which are pictures of the ground or of one roof from straight above, and their atlas."""

import io
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from roofnet.geometry.arrays import Floats, Ints, Mask
from roofnet.scenery.filling import Layers

# The most pixels along a side of an atlas. Every graphics card holds that.
_LARGEST_ATLAS = 4096
# A chart has this many pixels round its surface, so that a viewer's filtering brings in no other's colours.
_RIM = 4
# Charts start at multiples of this many pixels, since JPEG compresses such squares together.
_JPEG_SQUARE = 8
_JPEG_QUALITY = 90
# Pixels grow by this factor until all charts fit into the atlas.
_COARSENING = 1.25


class Picture(NamedTuple):
    """The colours of a chart, as far as they are known."""

    colours: Layers
    """The red, green and blue of each pixel, from 0 to 255."""
    is_known: Mask


@dataclass(frozen=True)
class Chart:
    """A grid of square pixels in plan, in metres. Its rows run from north to south."""

    west: float
    north: float
    pixel: float
    """The width of a pixel."""
    shape: tuple[int, int]
    """The numbers of rows and of columns."""

    @classmethod
    def over(cls, box: Sequence[float], pixel: float) -> Self:
        """Return the chart of a box and a rim round it. Pixels lie on multiples of their width."""
        west, south = (math.floor(side / pixel) - _RIM for side in box[:2])
        east, north = (math.ceil(side / pixel) + _RIM for side in box[2:])
        return cls(west * pixel, north * pixel, pixel, (north - south, east - west))

    @property
    def box(self) -> tuple[float, float, float, float]:
        """Return its west, south, east and north."""
        rows, columns = self.shape
        return self.west, self.north - rows * self.pixel, self.west + columns * self.pixel, self.north

    def middles(self) -> tuple[Floats, Floats]:
        """Return the x of the middle of each column, and the y of the middle of each row."""
        rows, columns = (np.arange(count, dtype=np.float64) + 0.5 for count in self.shape)
        return np.asarray(self.west + columns * self.pixel), np.asarray(self.north - rows * self.pixel)

    def cells(self, points: Floats) -> Ints:
        """Return the pixel of each point in its box, as an index into the flattened chart."""
        rows = ((self.north - points[:, 1]) / self.pixel).astype(np.int64).clip(0, self.shape[0] - 1)
        columns = ((points[:, 0] - self.west) / self.pixel).astype(np.int64).clip(0, self.shape[1] - 1)
        return np.asarray(rows * self.shape[1] + columns)

    def sums(self, points: Floats, weights: Floats | None = None) -> Layers:
        """Return for each pixel the number of the points in it, or the sum of their weights."""
        sums = np.bincount(self.cells(points), weights, self.shape[0] * self.shape[1])
        return sums.reshape(self.shape).astype(np.float32)


class Sheet:
    """An atlas in the making, with a chart for each of some boxes, whose pixels are as fine as fits."""

    def __init__(self, boxes: Sequence[Sequence[float]], finest_pixel: float) -> None:
        pixel = finest_pixel
        while True:
            self.charts = [Chart.over(box, pixel) for box in boxes]
            self._corners, shape = _shelved(np.array([chart.shape for chart in self.charts]))
            if max(shape) <= _LARGEST_ATLAS:
                break
            pixel *= _COARSENING
        self._pixels = np.full((*shape, 3), 128, np.uint8)

    def paint(self, number: int, colours: Layers) -> list[float]:
        """Put in the colours of one chart, and return the four numbers that `coordinates_on` takes."""
        chart = self.charts[number]
        top, left = self._corners[number].tolist()
        rows, columns = chart.shape
        self._pixels[top : top + rows, left : left + columns] = colours.round().clip(0, 255)
        height, width, _ = self._pixels.shape
        west = chart.west - left * chart.pixel
        south = chart.north - (height - top) * chart.pixel
        return [west, south, width * chart.pixel, height * chart.pixel]

    def as_jpeg(self) -> bytes:
        """Return the atlas as a JPEG file, with colour at full resolution."""
        from PIL import Image

        file = io.BytesIO()
        Image.fromarray(self._pixels).save(file, "JPEG", quality=_JPEG_QUALITY, subsampling=0)
        return file.getvalue()


def coordinates_on(placement: Sequence[float], points: Floats) -> Floats:
    """Return the (n, 2) u and v of points on a chart. `placement` is where its whole atlas would lie in plan.

    That is the atlas's west, south, width and height, in metres.
    """
    return np.asarray((points[:, :2] - placement[:2]) / placement[2:])


def _shelved(shapes: Ints) -> tuple[Ints, tuple[int, int]]:
    """Lay rectangles of (n, 2) rows and columns on shelves, the tallest first, in a sheet about square.

    Return the first row and column of each, and the sheet's shape.
    """
    shapes = -(-shapes // _JPEG_SQUARE) * _JPEG_SQUARE
    width = max(shapes[:, 1].max(), math.isqrt(shapes.prod(axis=1).sum()))
    corners = np.zeros_like(shapes)
    top = left = bottom = 0
    for row in np.argsort(-shapes[:, 0], kind="stable"):
        rows, columns = shapes[row].tolist()
        if left + columns > width:
            top, left = bottom, 0
        corners[row] = top, left
        left += columns
        bottom = max(bottom, top + rows)
    return corners, (bottom, int((corners + shapes)[:, 1].max()))

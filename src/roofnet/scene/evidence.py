"""Where a cluster's buildings and walls are likely to stand, as the wall network sees it.

A small U-Net reads the maps of `roof_maps.py`. It runs on one cluster at a time, so what it finds does not
depend on blocks or files. Its card is models/walls.md.
"""

import math
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
from scipy import ndimage, special

from roofnet.errors import InputError
from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.outline import tightest_angle
from roofnet.model.cloud import BuildingCloud
from roofnet.reconstruction.recognition.network import FORMAT_KEY, open_session
from roofnet.scene.roof_maps import MAP_NAMES, MapFrame, Maps, roof_maps
from roofnet.settings import Settings
from roofnet.support.trained import load_trained

# The version of a wall network's inputs and outputs, which its file records.
WALL_FORMAT = 1
# The name of a wall network's only input.
WALL_INPUT = "roof_maps"
# The number of maps that it gives: the logits of a building, a wall and a party wall, and a direction's two.
WALL_OUTPUTS = 5
# A larger map is run in squares of so many cells a side, which bounds the memory.
_PIECE_SIDE = 768
# Such a square is given so many more cells all round, which is as far as the network sees.
_PIECE_MARGIN = 72


@dataclass(frozen=True, eq=False)
class WallEvidence:
    """The network's maps of one cluster. Its methods sample them at (n, 2) places in the local plan."""

    frame: MapFrame
    building_map: Maps
    """The chance that each cell lies in a building."""
    wall_map: Maps
    """The chance that a wall, outer or party, runs through each cell."""
    party_wall_map: Maps
    """The chance that the roofs of two buildings meet in each cell."""
    direction_maps: Maps
    """The cosine and the sine of four times the angle from the frame's x axis to the nearest wall."""

    def building(self, places: Floats) -> Floats:
        """Return the chance that each place lies in a building."""
        return self._sample(self.building_map, places)

    def wall(self, places: Floats) -> Floats:
        """Return the chance of a wall, outer or party, at each place."""
        return self._sample(self.wall_map, places)

    def party_wall(self, places: Floats) -> Floats:
        """Return the chance of a wall between two buildings at each place."""
        return self._sample(self.party_wall_map, places)

    def direction(self, places: Floats) -> Floats:
        """Return the direction of the walls near each place, in radians from zero up to a quarter turn."""
        cosines, sines = (self._sample(values, places) for values in self.direction_maps)
        return np.asarray((np.arctan2(sines, cosines) / 4 + self.frame.angle) % (math.pi / 2))

    def _sample(self, values: Maps, places: Floats) -> Floats:
        """Interpolate a map bilinearly. It is zero beyond its edges."""
        cells = self.frame.to_cells(places).T
        return np.asarray(ndimage.map_coordinates(values, cells, output=float, order=1))


class WallNetwork:
    """A wall network, from the bytes of an ONNX file and the name that errors call it by."""

    def __init__(self, model: bytes, name: str) -> None:
        self._session = open_session(model, name)
        version = self._session.get_modelmeta().custom_metadata_map.get(FORMAT_KEY)
        inputs = self._session.get_inputs()
        if not version or [given.name for given in inputs] != [WALL_INPUT]:
            raise InputError(f"{name}: not a wall network made by `roofnet train`")
        if version != str(WALL_FORMAT):
            raise InputError(f"{name}: wall network format {version} needs a newer roofnet")
        map_counts = [each.shape[1:2] for each in (*inputs, *self._session.get_outputs())]
        if map_counts != [[len(MAP_NAMES)], [WALL_OUTPUTS]]:
            raise InputError(f"{name}: its maps are not those of wall network format {WALL_FORMAT}")

    def evidence(self, cloud: BuildingCloud, planes: Ints) -> WallEvidence:
        """Map a cluster square to its tightest rectangle, and run the network on that."""
        roof_points = cloud.points[planes >= 0]
        frame = MapFrame.around(roof_points, tightest_angle(roof_points))
        scores = self.score(roof_maps(cloud, planes, frame))
        building, wall, party_wall = special.expit(scores[:3])
        return WallEvidence(frame, building, wall, party_wall, scores[3:])

    def score(self, maps: Maps) -> Maps:
        """Return the network's `WALL_OUTPUTS` maps for the roof maps of one cluster."""
        _, width, depth = maps.shape
        scores = np.empty((WALL_OUTPUTS, width, depth), np.float32)
        for x, y in product(range(0, width, _PIECE_SIDE), range(0, depth, _PIECE_SIDE)):
            west = max(x - _PIECE_MARGIN, 0)
            south = max(y - _PIECE_MARGIN, 0)
            piece = maps[:, west : x + _PIECE_SIDE + _PIECE_MARGIN, south : y + _PIECE_SIDE + _PIECE_MARGIN]
            found = self._session.run(None, {WALL_INPUT: np.ascontiguousarray(piece[None])})[0][0]
            inner = found[:, x - west :, y - south :][:, :_PIECE_SIDE, :_PIECE_SIDE]
            scores[:, x : x + _PIECE_SIDE, y : y + _PIECE_SIDE] = inner
        return scores


def load_wall_network(path: Path | None = None) -> WallNetwork:
    """Load the wall network in a file, or the shipped one."""
    return load_trained(WallNetwork, path, "walls.onnx")


def wall_evidence(cloud: BuildingCloud, planes: Ints, settings: Settings) -> WallEvidence:
    """Run the wall network that the settings name on one cluster.

    `planes` is the roof plane of each of the cloud's points, or -1. At least one point must have a plane.
    """
    return load_wall_network(settings.wall_network).evidence(cloud, planes)

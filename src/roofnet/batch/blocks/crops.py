"""The points of one building, as they are cut from the window of its block."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
import shapely

from roofnet.batch.blocks.reading import GroundFinder, Scene
from roofnet.geometry.arrays import Floats
from roofnet.io.vectors.footprints import Footprint
from roofnet.scene.clusters import BuildingCluster
from roofnet.scene.coverage import reaches_edge, scanned_area
from roofnet.scene.outlines import FoundBuilding
from roofnet.scene.party_walls import MAX_PARTY_WALL_GAP
from roofnet.scene.window import Window

CUT_OFF = "it reaches the edge of the survey, and may be cut off"
"""The doubt on a building that the survey may not show whole."""


@dataclass(frozen=True, eq=False)
class Crop:
    """The points of one building, cut from the window of its block."""

    source_id: str
    window: Window
    points: Floats
    """Its (n, 3) points, in metres."""
    ground: float | None
    """The height of the ground round it, in metres, if any was seen."""
    footprint: Footprint | None = None
    """Its footprint or outline, in the tiles' own units."""
    is_traced: bool = False
    """Whether that was found from the points."""
    is_wanted: bool = True
    """Whether it goes into the output. If not, it is made only for the walls that it shares with others."""
    is_unmapped: bool = False
    """Whether it was found among footprints, and has none."""
    doubts: tuple[str, ...] = ()
    """The reasons, in plain words, why its model cannot be `ok`."""
    failure: str | None = None
    """The reason why its points could not be cropped, so that it cannot be modelled at all."""


def crop_cluster(
    scene: Scene,
    cluster: BuildingCluster,
    buildings: list[FoundBuilding],
    window: Window,
    ground_at: GroundFinder,
) -> Iterator[Crop]:
    """Yield the crops of a cluster's wanted buildings, and of the others that stand against them.

    They take the cluster's name, with a number if there are several.
    """
    across = scene.frame.units.across
    name = cluster_name(cluster, scene)
    is_wanted = [not scene.area or scene.area.takes(building.bounds) for building in buildings]
    wanted_outlines = [building.outline for building in compress(buildings, is_wanted) if building.outline]
    wanted_tree = shapely.STRtree(wanted_outlines)
    for index, building in enumerate(buildings):
        if not is_wanted[index] and not len(
            wanted_tree.query(building.outline, "dwithin", MAX_PARTY_WALL_GAP)
        ):
            continue
        source_id = f"{name}_{index + 1}" if len(buildings) > 1 else name
        footprint = None
        if building.outline:
            footprint = Footprint(source_id, shapely.transform(building.outline, lambda xy: xy / across))
        ground = ground_at(building.points)
        is_traced = footprint is not None
        yield Crop(source_id, window, building.points, ground, footprint, is_traced, is_wanted[index])


def cluster_name(cluster: BuildingCluster, scene: Scene) -> str:
    """Name a cluster after its westernmost point, in the tiles' own units."""
    x, y = np.divide(cluster.anchor, scene.frame.units.across)
    return f"b{x:.0f}_{y:.0f}"


def with_edge_doubts(crops: list[Crop], scene: Scene, window: Window) -> list[Crop]:
    """Return the crops of found buildings, with a doubt on each that reaches the survey's edge."""
    scanned = scanned_area(window, scene.tile_boxes) if crops else None
    if scanned is None:
        return crops
    spacing = window.density**-0.5
    return [
        replace(crop, doubts=(*crop.doubts, CUT_OFF)) if reaches_edge(crop.points, scanned, spacing) else crop
        for crop in crops
    ]

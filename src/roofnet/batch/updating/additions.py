"""Sorting the roofs that the old model lacks into new buildings, and wings of old ones."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from roofnet.batch.blocks.crops import cluster_name, crop_cluster, with_edge_doubts
from roofnet.batch.blocks.reading import Block, GroundFinder
from roofnet.batch.job import report_bug
from roofnet.batch.updating.comparing import Comparison, is_own, reach_of
from roofnet.batch.updating.findings import Finding
from roofnet.changes.change import Change
from roofnet.changes.verdicts import Addition, is_replaced, new_building
from roofnet.errors import InputError
from roofnet.geometry.arrays import Floats
from roofnet.geometry.rings import hull_of
from roofnet.scene.clusters import BuildingCluster
from roofnet.scene.outlines import FoundBuilding
from roofnet.scene.unmapped import (
    is_one_building,
    joined_plan,
    unmapped_buildings,
)
from roofnet.scene.window import Window
from roofnet.settings import Settings


def find_additions(
    block: Block, compared: Comparison, clusters: Sequence[BuildingCluster], ground_at: GroundFinder
) -> tuple[list[Finding], dict[int, list[Addition]]]:
    """Return the block's new buildings, and the wings of the old ones by those buildings' positions."""
    scene = block.scene
    settings = scene.job.settings
    footprints = shapely.STRtree([mesh.footprint for mesh in compared.meshes])
    new: list[Finding] = []
    wings: dict[int, list[Addition]] = defaultdict(list)
    for cluster in clusters:
        try:
            near = np.sort(footprints.query(shapely.box(*reach_of(cluster)))).tolist()
            standing = [row for row in near if compared.is_standing[row]]
            ground = ground_at(cluster.points)
            hosted = _by_host(cluster, compared, standing, ground, settings)
            for host, buildings in hosted.items():
                additions = [_addition_of(found.points, found.outline, ground) for found in buildings]
                if sum(addition.outline.area for addition in additions) < settings.min_change_area:
                    continue
                if host is not None:
                    wings[host] += additions
                elif is_own(block, cluster):
                    new += _new_findings(block, cluster, buildings, compared.window, ground_at)
        except InputError:
            raise
        except Exception as error:
            name = cluster_name(cluster, scene)
            reason = f"a roof that the model lacks was not examined, because of {report_bug(name, error)}"
            new.append(Finding(Change(name, "unseen", reason, hull_of(cluster.points))))
    return new, wings


def _by_host(
    cluster: BuildingCluster,
    compared: Comparison,
    standing: list[int],
    ground: float | None,
    settings: Settings,
) -> dict[int | None, list[FoundBuilding]]:
    """Return what stands in a cluster, by the position of the old building that it belongs to, or by None.

    `standing` has the positions of those that it may belong to. A roof belongs to one if it is its wing, or
    the rest of a building that has taken its place.
    """
    window = compared.window
    plans = [compared.meshes[row].plan for row in standing]
    tree = shapely.STRtree(plans)
    buildings, host = unmapped_buildings(cluster, window, tree, ground, settings, needs_outlines=True)
    if host is not None:
        return {standing[host]: buildings}

    def replaced_by(outline: BaseGeometry) -> int | None:
        number = joined_plan(outline, plans)
        if number is None:
            return None
        row = standing[number]
        is_in_its_place = is_replaced(compared.meshes[row], compared.differences[row], outline)
        if is_in_its_place and is_one_building(outline, plans[number], cluster, window, ground, settings):
            return row
        return None

    hosted = defaultdict(list)
    for found in buildings:
        hosted[replaced_by(found.outline) if found.outline and plans else None].append(found)
    return hosted


def _new_findings(
    block: Block,
    cluster: BuildingCluster,
    buildings: list[FoundBuilding],
    window: Window,
    ground_at: GroundFinder,
) -> Iterator[Finding]:
    """Yield a finding for each wanted one of a cluster's new buildings."""
    scene = block.scene
    crops = [crop for crop in crop_cluster(scene, cluster, buildings, window, ground_at) if crop.is_wanted]
    for crop in with_edge_doubts(crops, scene, window):
        outline = shapely.transform(crop.footprint.geometry, scene.plan_in_metres) if crop.footprint else None
        addition = _addition_of(crop.points, outline, crop.ground)
        if addition.outline.area >= scene.job.settings.min_change_area:
            yield Finding(new_building(crop.source_id, addition), crop=crop)


def _addition_of(points: Floats, outline: BaseGeometry | None, ground: float | None) -> Addition:
    """Return the outline of a found building or wing, and its volume over the ground at a height."""
    if outline is None:
        outline = hull_of(points)
    heights = np.sort(points[:, 2])
    return Addition(
        outline, outline.area * float(heights.mean() - (heights[0] if ground is None else ground))
    )

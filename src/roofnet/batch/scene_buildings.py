"""The buildings of a planned scene, block by block."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from roofnet.batch.blocks.reading import Scene
from roofnet.batch.blocks.task import BlockTask
from roofnet.batch.encoding import Made, with_encodings
from roofnet.batch.scenes import ScenePlan
from roofnet.batch.tally import Tally
from roofnet.batch.workers import Stage
from roofnet.geometry.arrays import Floats
from roofnet.io.runs.journal import from_entry
from roofnet.model.building import Building


def scene_buildings(
    plan: ScenePlan, stage: Stage, say: Callable[[str], None], tally: Tally
) -> Iterator[Made]:
    """Yield a failure for each unreadable tile of a scene, and then its buildings by block."""
    for note in plan.notes:
        say(note)
    for failure in plan.failures:
        yield failure, partial(np.empty, (0, 3)), {}

    results = stage("blocks", [BlockTask(block) for block in plan.blocks])
    damaged_tiles: set[str] = set()
    for entry, encodings in with_encodings(results):
        if "attributes" not in entry:
            tally.note_remark(entry)
            continue
        if "tile" in entry:
            # Each block that meets a damaged tile reports it.
            if entry["tile"] in damaged_tiles:
                continue
            damaged_tiles.add(entry["tile"])
        building = from_entry(entry)
        yield building, partial(points_round, building, plan.scene), encodings


def points_round(building: Building, scene: Scene) -> Floats:
    """Read a scene's points within a metre of the box round a building, in their own units and sorted."""
    factors = scene.frame.units.factors
    corners = np.concatenate([face.rings[0] for face in building._all_faces]) * factors
    west, south, _ = corners.min(axis=0) - 1
    east, north, _ = corners.max(axis=0) + 1
    records, _ = scene.store.read((west, south, east, north))
    points = records["xyz"]
    return np.asarray(points[np.lexsort(points.T)] / factors)

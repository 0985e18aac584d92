"""One building, from its points to its solid and attributes."""

import logging
from dataclasses import replace

import numpy as np
import shapely

from roofnet.arrays import Floats
from roofnet.description import Verdict, describe
from roofnet.errors import ReconstructionError
from roofnet.methods.block import block_roofs
from roofnet.model.building import Building
from roofnet.model.cloud import Ground, Scan
from roofnet.preprocess.cleaning import clean_points
from roofnet.preprocess.dark_side import dark_side
from roofnet.preprocess.footprints import footprint_parts
from roofnet.preprocess.prepare import prepare
from roofnet.recognition.network import load_network
from roofnet.selection.candidates import find_model, first_valid
from roofnet.selection.cost import Cost
from roofnet.settings import Settings

_log = logging.getLogger(__name__)
_MIRRORED = "one side of the roof has next to no returns, and is the mirror image of the other"


def reconstruct_scan(scan: Scan, settings: Settings, ground: Ground | None = None) -> Building:
    """Raises ReconstructionError if the points do not even make a block."""
    points = clean_points(scan.points * scan.units.factors)
    ground = ground and replace(ground, height=ground.height * scan.units.up)
    if scan.footprint is None:
        return _reconstruct(scan, points, ground, settings, None)
    parts, faults = [], []
    for polygon in footprint_parts(shapely.transform(scan.footprint, lambda plan: plan * scan.units.across)):
        try:
            parts.append(_reconstruct(scan, points, ground, settings, polygon))
        except ReconstructionError as error:
            _log.debug("a part of the footprint failed: %s", error)
            faults.append(error)
    if not parts:
        raise faults[0]
    missing = {"parts_failed": len(faults)} if faults else {}
    return replace(parts[0], attributes={**parts[0].attributes, **missing}, parts=tuple(parts[1:]))


def _reconstruct(
    scan: Scan, points: Floats, ground: Ground | None, settings: Settings, footprint: shapely.Polygon | None
) -> Building:
    cloud = prepare(points, ground, settings, footprint)
    verdict: Verdict | None = None
    if (unseen := dark_side(cloud)) is not None:
        cloud = prepare(np.concatenate([points, unseen + cloud.origin]), ground, settings, footprint)
        verdict = "poor_fit", _MIRRORED
    shown = (
        cloud.principal_points.compress(cloud.is_raised, axis=0)
        if cloud.footprint
        else cloud.principal_points
    )
    cloud = replace(cloud, proposals=load_network(settings.model).propose(shown))
    _log.debug(
        "%d points, %.1f a square metre, noise %.3f m; the network proposes %s",
        len(cloud.points),
        cloud.density,
        cloud.noise,
        next(iter(cloud.proposals), "nothing"),
    )
    try:
        model = find_model(cloud, settings)
    except ReconstructionError as error:
        cost = Cost.of(cloud, settings.detail)
        model = first_valid(block_roofs(cloud, cost), cloud, cost)
        verdict = "fallback", str(error)
    return describe(model, scan, len(points), settings, verdict)

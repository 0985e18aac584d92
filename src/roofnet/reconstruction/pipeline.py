"""One building, from its points to its solid and attributes.

`reconstruct_scan` gives each part of the footprint a cloud, and `_run_stages` takes a cloud through the
stages: preprocessing, recognition, the search for the cheapest model, and description.
"""

import logging
from dataclasses import replace
from functools import partial

import numpy as np
import shapely
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from roofnet.errors import ReconstructionError
from roofnet.geometry.arrays import Floats
from roofnet.model.building import OUTPUT_DECIMALS, Attribute, Building
from roofnet.model.cloud import BuildingCloud, Ground, Scan
from roofnet.reconstruction.clean_scan import CleanScan
from roofnet.reconstruction.description import Verdict, describe
from roofnet.reconstruction.eaves import overhang_points, roof_outline
from roofnet.reconstruction.parts import join_parts, try_each
from roofnet.reconstruction.preprocess.dark_side import dark_side
from roofnet.reconstruction.preprocess.footprints import footprint_parts
from roofnet.reconstruction.preprocess.yards import roofed_part
from roofnet.reconstruction.recognition.network import load_network
from roofnet.reconstruction.selection.beneath_panels import model_beneath_panels
from roofnet.reconstruction.selection.choice import block_model, find_model
from roofnet.reconstruction.selection.measured import without_invented_points
from roofnet.reconstruction.solid.validity import ERRORS
from roofnet.reconstruction.solid.verdict import building_errors
from roofnet.settings import Settings

_log = logging.getLogger(__name__)

_MIRRORED = "one side of the roof has next to no returns, and is the mirror image of the other"


def reconstruct_scan(scan: Scan, settings: Settings, ground: Ground | None = None) -> Building:
    """Make the building of one scan, at every level of detail that the settings ask for.

    The height of `ground` is in the scan's units. A footprint of several pieces gives a building of several
    parts. ReconstructionError is raised if the points do not even make a block.
    """
    clean = CleanScan.of(scan, ground, settings)
    if scan.footprint is None:
        return _build_part(clean, clean.cloud_within(None))

    faults: list[ReconstructionError] = []
    clouds, cut_area = _clouds_of_footprint(clean, scan.footprint, faults)
    parts = try_each(partial(_build_part, clean), clouds, faults)
    building = join_parts(parts, faults)
    if cut_area:
        building = _with_attribute(building, "cut_area", round(cut_area, OUTPUT_DECIMALS))
    return building


def _clouds_of_footprint(
    clean: CleanScan, footprint: BaseGeometry, faults: list[ReconstructionError]
) -> tuple[list[BuildingCloud], float]:
    """Return a cloud for each roofed piece of a footprint, and the area in m² that was cut off as unroofed.

    The footprint is in the scan's units. A piece that yields no cloud adds its cause to `faults`.
    """
    scan = clean.source
    in_metres = shapely.transform(footprint, lambda corners: corners * scan.units.across)
    may_cut = clean.settings.cut_footprints and not scan.is_traced
    clouds = []
    cut_area = 0.0
    for cloud in try_each(clean.cloud_within, footprint_parts(in_metres), faults):
        roofed = roofed_part(cloud) if may_cut else None
        if not roofed:
            clouds.append(cloud)
            continue
        cut_area += float(shapely.area(cloud.footprint)) - roofed.area
        pieces = footprint_parts(translate(roofed, *cloud.origin[:2]))
        clouds += try_each(clean.cloud_within, pieces, faults)
    return clouds, cut_area


def _build_part(clean: CleanScan, cloud: BuildingCloud) -> Building:
    """Make the building of one cloud. Level 2.3 has an outline of its own, and so a model of its own."""
    lods = clean.settings.lods
    if "2.3" not in lods:
        return _run_stages(clean, cloud)

    overhanging = _build_overhanging(clean, cloud)
    other_lods = [str(lod) for lod in lods if lod != "2.3"]
    if overhanging and not other_lods:
        return replace(overhanging, lod="2.3", lower_lods={})

    plain = _run_stages(clean, cloud)
    lower_lods = {lod: plain.lower_lods.get(lod, plain.faces) for lod in other_lods}
    finest = overhanging if overhanging else _with_attribute(plain, "overhang", 0.0)
    return replace(finest, lod="2.3", lower_lods=lower_lods)


def _run_stages(
    clean: CleanScan, cloud: BuildingCloud, *, keeps_eaves: bool = False, walls: shapely.Polygon | None = None
) -> Building:
    """Take a cloud through the stages, and return its building.

    With `keeps_eaves` the roof overhangs its walls. They stand on `walls`, in world metres, if that is given.
    """
    verdict: Verdict | None = None

    # Preprocessing ends by making up a slope that gave no returns.
    mirror_image = dark_side(cloud)
    if mirror_image is not None:
        mirror_image = mirror_image + cloud.origin
        cloud = _with_more_points(clean, cloud, mirror_image)
        verdict = Verdict("poor_fit", _MIRRORED)
    if walls:
        walls = translate(walls, *-cloud.origin[:2])
    cloud = replace(cloud, keeps_eaves=keeps_eaves, walls=walls)

    # The network proposes shapes.
    cloud = _with_proposals(cloud, clean.settings)

    # The methods compete by one cost. A flat block is the last resort.
    try:
        model = find_model(cloud, clean.settings)
        model = model_beneath_panels(model, clean.settings)
    except ReconstructionError as error:
        model = block_model(cloud, clean.settings)
        verdict = Verdict("fallback", str(error))

    # The winner's solid is held against the scan, and gets its attributes.
    if mirror_image is not None:
        model = without_invented_points(model, mirror_image - cloud.origin)
    return describe(model, clean.source, len(clean.points), clean.settings, verdict)


def _with_more_points(clean: CleanScan, cloud: BuildingCloud, points: Floats) -> BuildingCloud:
    """Prepare a cloud anew within the same footprint, with further points that are in world metres."""
    enlarged = replace(clean, points=np.concatenate([clean.points, points]))
    footprint = translate(cloud.footprint, *cloud.origin[:2]) if cloud.footprint else None
    return enlarged.cloud_within(footprint)


def _with_proposals(cloud: BuildingCloud, settings: Settings) -> BuildingCloud:
    """Return the cloud with the network's probability for each roof shape."""
    points = cloud.principal_points
    if cloud.footprint:
        points = points.compress(cloud.is_raised, axis=0)
    proposals = load_network(settings.model).propose(points)
    _log.debug(
        "%d points, %.1f a square metre, noise %.3f m; the network proposes %s",
        len(cloud.points),
        cloud.density,
        cloud.noise,
        next(iter(proposals), "nothing"),
    )
    return replace(cloud, proposals=proposals)


def _build_overhanging(clean: CleanScan, cloud: BuildingCloud) -> Building | None:
    """Make the building at level 2.3, or return None if its roof ends at its walls or no solid is valid."""
    try:
        if cloud.footprint and not clean.source.is_traced:
            walls = translate(cloud.footprint, *cloud.origin[:2])
            building = _build_beyond_footprint(clean, cloud, walls)
        else:
            building = _run_stages(clean, cloud, keeps_eaves=True)
    except ReconstructionError as error:
        _log.debug("the overhang is left off: %s", error)
        return None
    errors = building_errors(building) if building else []
    if errors:
        _log.debug("the overhang is left off: its solids are not valid: %s", ERRORS[errors[0]])
        return None
    return building


def _build_beyond_footprint(
    clean: CleanScan, cloud: BuildingCloud, walls: shapely.Polygon
) -> Building | None:
    """Trace the eaves beyond a footprint, and make the roof within them. Return None if none are seen.

    `walls` is the cloud's footprint in world metres.
    """
    ground = replace(cloud.ground, height=cloud.ground.height + cloud.origin[2])
    points = overhang_points(walls, clean.points, clean.source)
    eaves = roof_outline(points, walls, ground, clean.settings)
    if not eaves:
        return None
    wider = replace(clean, points=points, ground=ground)
    return _run_stages(wider, wider.cloud_within(eaves), keeps_eaves=True, walls=walls)


def _with_attribute(building: Building, name: str, value: Attribute) -> Building:
    """Return the building with one more attribute."""
    return replace(building, attributes={**building.attributes, name: value})

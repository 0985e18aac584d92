"""A block for a footprint that the survey missed, from a height that its attributes give."""

import math
from dataclasses import replace

import numpy as np
import shapely
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from roofnet.errors import ReconstructionError
from roofnet.model.building import OUTPUT_DECIMALS, Attribute, Building
from roofnet.model.cloud import MIN_ROOF_CLEARANCE, Ground, Scan
from roofnet.model.face import Face
from roofnet.model.roof import Plane, Roof, subdivision
from roofnet.reconstruction.methods.block import UNKNOWN_SHAPE
from roofnet.reconstruction.preprocess.footprints import footprint_parts
from roofnet.reconstruction.solid.extrude import valid_solid
from roofnet.reconstruction.solid.lods import footprint_faces
from roofnet.settings import Settings


def unscanned_blocks(
    scan: Scan,
    footprint: BaseGeometry,
    value: Attribute | None,
    ground: Ground | None,
    settings: Settings,
    cause: str,
) -> list[Building]:
    """Make a flat block for each piece of a footprint that holds too few points for a roof.

    `value` is what the footprint's height field holds: metres from the floor, with or without "m". `cause`
    says why the points would not do. ReconstructionError is raised if the height or the ground is unknown.
    """
    height = _parse_height(value)
    if not MIN_ROOF_CLEARANCE <= height <= settings.max_extent:
        found = "is empty" if value is None else f"holds {value!r}, which is no height in metres"
        raise ReconstructionError(f"{cause}; and the field {settings.height_field} {found}")
    if not ground:
        raise ReconstructionError(f"{cause}; and a block needs the ground, from --dem or --ground-height")
    ground = replace(ground, height=ground.height * scan.units.up)
    reason = f"{cause}; its height is from the field {settings.height_field}"
    in_metres = shapely.transform(footprint, lambda corners: corners * scan.units.across)
    return [_block(scan, piece, ground, height, reason, settings) for piece in footprint_parts(in_metres)]


def _parse_height(value: Attribute | None) -> float:
    """Return the number in a value like 7.5 or "7,5 m", or NaN if it holds none."""
    try:
        return float(str(value).removesuffix("m").replace(",", "."))
    except ValueError:
        return math.nan


def _block(
    scan: Scan, plan: shapely.Polygon, ground: Ground, height: float, reason: str, settings: Settings
) -> Building:
    """Extrude a plan from the ground to a height above it, all in metres, as a `fallback` building."""
    top = ground.height + height
    origin = np.array([*plan.bounds[:2], 0]).round()
    vertices, roof_faces = subdivision([translate(plan, *-origin[:2])], [Plane(0, 0, top)])
    solid = valid_solid(Roof(vertices, roof_faces, UNKNOWN_SHAPE, "block"), ground.height)
    faces = solid.faces(origin, scan.units)
    attributes: dict[str, Attribute] = {
        "source_id": scan.source_id,
        "status": "fallback",
        "reason": reason,
        "method": "block",
        "roof_shape": UNKNOWN_SHAPE,
        "ground_height": round(ground.height, OUTPUT_DECIMALS),
        "eave_height": round(top, OUTPUT_DECIMALS),
        "ridge_height": round(top, OUTPUT_DECIMALS),
        "volume": round(solid.volume, OUTPUT_DECIMALS),
        "outline_source": "footprint",
        "ground_source": ground.source,
        "point_count": 0,
    }
    lower_lods: dict[str, tuple[Face, ...]] = {
        lod: footprint_faces(faces) if lod == "0" else faces for lod in settings.lods if lod < "2"
    }
    return Building(faces, attributes, scan.crs, lower_lods=lower_lods)

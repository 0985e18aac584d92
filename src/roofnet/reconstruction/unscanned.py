"""A block for a footprint that the survey missed, from a height that its attributes give."""

import math

import numpy as np
import shapely
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from roofnet.errors import ReconstructionError
from roofnet.model.building import GRID_DECIMALS, Attribute, Building
from roofnet.model.cloud import ABOVE_GROUND, Ground, Scan
from roofnet.model.face import Face
from roofnet.model.roof import Plane, Roof, subdivision
from roofnet.reconstruction.methods.block import UNKNOWN_SHAPE
from roofnet.reconstruction.preprocess.footprints import footprint_parts
from roofnet.reconstruction.solid.extrude import valid_solid
from roofnet.reconstruction.solid.lods import outline_level
from roofnet.settings import Settings


def unscanned_blocks(
    scan: Scan,
    footprint: BaseGeometry,
    value: Attribute | None,
    ground: Ground | None,
    settings: Settings,
    cause: str,
) -> list[Building]:
    """One for each piece of the footprint. `value` is in metres from the floor, with or without "m"."""
    try:
        height = float(str(value).removesuffix("m").replace(",", "."))
    except ValueError:
        height = math.nan
    if not ABOVE_GROUND <= height <= settings.max_extent:
        found = "is empty" if value is None else f"holds {value!r}, which is no height in metres"
        raise ReconstructionError(f"{cause}; and the field {settings.height_field} {found}")
    if not ground:
        raise ReconstructionError(f"{cause}; and a block needs the ground, from --dem or --ground-height")
    floor, blocks = ground.height * scan.units.up, []
    for plan in footprint_parts(shapely.transform(footprint, lambda plan: plan * scan.units.across)):
        origin = np.array([*plan.bounds[:2], 0]).round()
        top = subdivision([translate(plan, *-origin[:2])], [Plane(0, 0, floor + height)])
        solid = valid_solid(Roof(*top, UNKNOWN_SHAPE, "block"), floor)
        faces = solid.faces(origin, scan.units)
        sizes = {"ground_height": floor, "eave_height": floor + height, "ridge_height": floor + height}
        attributes: dict[str, Attribute] = {
            "source_id": scan.source_id,
            "status": "fallback",
            "reason": f"{cause}; its height is from the field {settings.height_field}",
            "method": "block",
            "roof_shape": UNKNOWN_SHAPE,
            **{name: round(size, GRID_DECIMALS) for name, size in (sizes | {"volume": solid.volume}).items()},
            "outline_source": "footprint",
            "ground_source": ground.source,
            "point_count": 0,
        }
        lower: dict[str, tuple[Face, ...]] = {
            lod: outline_level(faces) if lod == "0" else faces
            for lod in settings.lods
            if lod in ("0", "1.2", "1.3")
        }
        blocks.append(Building(faces, attributes, scan.crs, lower_lods=lower))
    return blocks

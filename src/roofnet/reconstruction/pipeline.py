"""One building, from its points to its solid and attributes."""

import logging
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
import shapely
from shapely.affinity import translate

from roofnet.errors import ReconstructionError
from roofnet.geometry.arrays import Floats
from roofnet.model.building import GRID_DECIMALS, Building
from roofnet.model.cloud import BuildingCloud, Ground, Scan
from roofnet.reconstruction.cost import Cost
from roofnet.reconstruction.description import Verdict, describe
from roofnet.reconstruction.eaves import points_round, roof_outline
from roofnet.reconstruction.methods.block import block_roofs
from roofnet.reconstruction.parts import attempts, with_parts
from roofnet.reconstruction.preprocess.cleaning import clean_points
from roofnet.reconstruction.preprocess.dark_side import dark_side
from roofnet.reconstruction.preprocess.footprints import footprint_parts
from roofnet.reconstruction.preprocess.prepare import prepare
from roofnet.reconstruction.preprocess.yards import roofed_part
from roofnet.reconstruction.recognition.network import load_network
from roofnet.reconstruction.selection.candidates import find_model, first_valid
from roofnet.reconstruction.selection.model import Model
from roofnet.reconstruction.solid.validity import ERRORS
from roofnet.reconstruction.solid.verdict import building_errors
from roofnet.settings import Settings

_log = logging.getLogger(__name__)
_MIRRORED = "one side of the roof has next to no returns, and is the mirror image of the other"


def reconstruct_scan(scan: Scan, settings: Settings, ground: Ground | None = None) -> Building:
    """Raises ReconstructionError if the points do not even make a block."""
    points = clean_points(scan.points * scan.units.factors)
    ground = ground and replace(ground, height=ground.height * scan.units.up)
    site = _Site(scan, points, ground, settings)
    if scan.footprint is None:
        return site.building(site.cloud(None))
    faults: list[ReconstructionError] = []
    plans = footprint_parts(shapely.transform(scan.footprint, lambda plan: plan * scan.units.across))
    clouds, cut_area = list[BuildingCloud](), 0.0
    for cloud in attempts(site.cloud, plans, faults):
        if settings.cut_footprints and not scan.is_traced and (left := roofed_part(cloud)):
            cut_area += shapely.area(cloud.footprint) - left.area
            clouds += attempts(site.cloud, footprint_parts(translate(left, *cloud.origin[:2])), faults)
        else:
            clouds.append(cloud)
    building = with_parts(list(attempts(site.building, clouds, faults)), faults)
    note = {"cut_area": round(float(cut_area), GRID_DECIMALS)} if cut_area else {}
    return replace(building, attributes={**building.attributes, **note})


@dataclass(frozen=True, eq=False)
class _Site:
    """What the parts of a footprint share, in metres."""

    scan: Scan
    points: Floats
    ground: Ground | None
    settings: Settings

    def cloud(self, footprint: shapely.Polygon | None) -> BuildingCloud:
        return prepare(self.points, self.ground, self.settings, footprint, self.scan.surroundings)

    def building(self, cloud: BuildingCloud) -> Building:
        if "2.3" not in self.settings.lods:
            return self._building(cloud)
        plain = cache(partial(self._building, cloud))
        try:
            building = self._overhanging(cloud)
        except ReconstructionError as error:
            _log.debug("the overhang is left off: %s", error)
            building = None
        building = building or replace(plain(), attributes={**plain().attributes, "overhang": 0.0})
        # The other levels are those of a run without this one.
        lower = {
            str(lod): plain().lower_lods.get(lod, plain().faces) for lod in self.settings.lods if lod != "2.3"
        }
        return replace(building, lod="2.3", lower_lods=lower)

    def _overhanging(self, cloud: BuildingCloud) -> Building | None:
        """None if the roof ends at its footprint."""
        if not cloud.footprint or self.scan.is_traced:
            building = self._building(cloud, keeps_eaves=True)
        else:
            walls = translate(cloud.footprint, *cloud.origin[:2])
            ground = replace(cloud.ground, height=cloud.ground.height + cloud.origin[2])
            points = points_round(walls, self.points, self.scan)
            if not (outline := roof_outline(points, walls, ground, self.settings)):
                return None
            wider = replace(self, points=points, ground=ground)
            building = wider._building(wider.cloud(outline), keeps_eaves=True, walls=walls)
        if errors := building_errors(building):
            raise ReconstructionError(f"its solids are not valid: {ERRORS[errors[0]]}")
        return building

    def _building(
        self, cloud: BuildingCloud, *, keeps_eaves: bool = False, walls: shapely.Polygon | None = None
    ) -> Building:
        verdict: Verdict | None = None
        if (unseen := dark_side(cloud)) is not None:
            mirrored = replace(self, points=np.concatenate([self.points, unseen + cloud.origin]))
            cloud = mirrored.cloud(cloud.footprint and translate(cloud.footprint, *cloud.origin[:2]))
            verdict = "poor_fit", _MIRRORED
        cloud = replace(cloud, keeps_eaves=keeps_eaves, walls=walls and translate(walls, *-cloud.origin[:2]))
        model, fallback = _model_of(cloud, self.settings)
        return describe(model, self.scan, len(self.points), self.settings, fallback or verdict)


def _model_of(cloud: BuildingCloud, settings: Settings) -> tuple[Model, Verdict | None]:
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
        return find_model(cloud, settings), None
    except ReconstructionError as error:
        cost = Cost.of(cloud, settings.detail)
        return first_valid(block_roofs(cloud, cost), cloud, cost), ("fallback", str(error))

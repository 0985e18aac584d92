"""Building what a block has found to be changed or new, and deciding whether it goes into the model."""

from dataclasses import dataclass, replace

from roofnet.batch.blocks.modelling import model_crop
from roofnet.batch.blocks.reading import Block
from roofnet.batch.updating.findings import Finding
from roofnet.changes.change import Change
from roofnet.changes.meshes import BuildingMesh
from roofnet.changes.verdicts import explained_area
from roofnet.model.building import Building

# A building that differs in this share of its plan has changed, whether or not it can be modelled better.
_PLAIN_SHARE = 0.5


@dataclass(frozen=True)
class Orders:
    """What a run wants built."""

    is_audit: bool
    """Whether only the verdicts are wanted."""
    usual_lods: tuple[str, ...] | None
    """The levels that the model's buildings usually have, or None if the settings are to give the levels."""


def carry_out(block: Block, finding: Finding, orders: Orders) -> tuple[Change, Building | None]:
    """Return the final verdict on a finding, and the building that goes into the model for it, if any.

    A small difference counts as a change only if a new model explains it. Otherwise each update with one
    survey would find it again. An audit builds only to decide that.
    """
    change = finding.change
    crop = finding.crop
    if change.change == "demolished" and not orders.is_audit:
        return replace(change, action="removed"), None
    area = change.area_gained + change.area_lost + change.area_altered
    is_plain = area >= _PLAIN_SHARE * change.footprint.area
    if crop is None or (orders.is_audit and is_plain):
        return change, None

    block = _with_lods(block, finding, orders)
    settings = block.scene.job.settings
    building = model_crop(block, crop)
    is_new = finding.old is None
    if building.status == "failed" or (building.status == "fallback" and not is_new):
        cause = str(building.attributes["reason"]).removeprefix(f"{building.source_id}: ")
        return replace(change, reason=f"{change.reason}, but it could not be modelled: {cause}"), None
    mesh = BuildingMesh.of(building)
    least_area = settings.min_change_area
    if not is_new and explained_area(crop.window, change, finding.wings, mesh, least_area) < least_area / 2:
        if is_plain:
            return replace(change, reason=f"{change.reason}, but a new model fits no better"), None
        reason = f"the survey differs in {area:.0f} m², but a new model fits no better"
        return Change(change.source_id, "unchanged", reason, change.footprint), None
    if orders.is_audit:
        return change, None
    building = replace(building, attributes={**building.attributes, "change": change.change})
    return replace(change, action="added" if is_new else "rebuilt", footprint=mesh.footprint), building


def _with_lods(block: Block, finding: Finding, orders: Orders) -> Block:
    """Return the block set to build the levels that the model usually has, and any that this building had."""
    if orders.usual_lods is None:
        return block
    lods = {*orders.usual_lods, *(finding.old.lods if finding.old else ())}
    job = block.scene.job
    job = replace(job, settings=job.settings.model_copy(update={"lods": tuple(sorted(lods))}))
    return replace(block, scene=replace(block.scene, job=job))


def wanted_lods(block: Block, finding: Finding, orders: Orders) -> tuple[str, ...]:
    """Return the levels of detail that the building of a finding gets."""
    return _with_lods(block, finding, orders).scene.job.settings.lods


def without_lod2(building: Building) -> Building:
    """Return a building with only its lower levels. Those are made from LoD2, which it therefore has."""
    return replace(building, faces=(), installations=(), parts=tuple(map(without_lod2, building.parts)))

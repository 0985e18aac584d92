"""Choosing a cloud's model: which candidates compete and in what order, and what the winner is called."""

from collections.abc import Iterable
from dataclasses import replace

from roofnet.errors import ReconstructionError
from roofnet.model.cloud import BuildingCloud
from roofnet.model.roof import Roof
from roofnet.model.shapes import COMPOUND
from roofnet.reconstruction.cost import Cost
from roofnet.reconstruction.methods.block import block_roofs
from roofnet.reconstruction.methods.freeform.registry import FREEFORM_METHODS
from roofnet.reconstruction.preprocess.density import is_too_sparse
from roofnet.reconstruction.selection.analysis import Analysis
from roofnet.reconstruction.selection.candidates import (
    FreeformCandidate,
    OutlineCandidate,
    PrimitiveCandidate,
    TemplateCandidate,
)
from roofnet.reconstruction.selection.model import Model
from roofnet.reconstruction.selection.search import Candidate, search
from roofnet.settings import Settings


def find_model(cloud: BuildingCloud, settings: Settings) -> Model:
    """Let the methods that the settings allow compete by the one cost, and return the cheapest valid model.

    This is branch and bound, with bounds that are estimates and not proofs. ReconstructionError is raised if
    the points are too sparse, or if no method gives a valid solid.
    """
    if is_too_sparse(cloud, settings):
        density = cloud.scanned_density
        raise ReconstructionError(f"{density:.2f} points a square metre are too few for a roof's shape")
    analysis = Analysis(cloud, settings, Cost.of(cloud, settings.detail))
    models = search(_candidates(analysis))
    best = models[0]
    if best.roof.shape == COMPOUND and best.roof.method != "primitive":
        best.roof = replace(best.roof, shape=_shape_name(models, analysis))
    if settings.superstructures:
        return best
    # They took part in the search although they are not wanted, or they would have come back as faces.
    return Model.of(best.roof, cloud, analysis.cost)


def _candidates(analysis: Analysis) -> list[Candidate]:
    """List the candidates of the chosen method, in the order in which they are to be tried."""
    method = analysis.settings.method
    if method == "primitive":
        # Whoever asks for a primitive gets one, with its own eaves.
        return [PrimitiveCandidate(analysis)]
    if method == "template":
        return _with_outline(TemplateCandidate(analysis))
    if method in FREEFORM_METHODS:
        return [FreeformCandidate(analysis, method)]

    primitive = PrimitiveCandidate(analysis)
    arrangement, *substitutes = _freeform_candidates(analysis)
    templates = _with_outline(TemplateCandidate(analysis)) if analysis.settings.use_templates else []
    # The likelier winner goes first, so that the other may not have to be built. Templates come after both,
    # since they are the slowest to fit, and a low cost to beat rules most of them out.
    if _is_primitive_likelier(primitive, [arrangement, *templates]):
        return [*_with_outline(primitive), arrangement, *templates, *substitutes]
    return [arrangement, *_with_outline(primitive), *templates, *substitutes]


def _with_outline(fitted: PrimitiveCandidate | TemplateCandidate) -> list[Candidate]:
    """List a fitted roof, and after it the same roof in the outline of the points where that may differ."""
    analysis = fitted.analysis
    # Carried out to the outline, its eaves could sink below the limit on its rise.
    if analysis.cloud.footprint or analysis.settings.max_rise_to_wall:
        return [fitted]
    return [fitted, OutlineCandidate(fitted, f"{fitted.name} in the outline")]


def _freeform_candidates(analysis: Analysis) -> list[FreeformCandidate]:
    """List the free-form methods, each as the substitute of the one before it."""
    candidates: list[FreeformCandidate] = []
    for name in FREEFORM_METHODS:
        predecessor = candidates[-1] if candidates else None
        candidates.append(FreeformCandidate(analysis, name, predecessor))
    return candidates


def _is_primitive_likelier(primitive: PrimitiveCandidate, rivals: list[Candidate]) -> bool:
    """Tell whether the primitive's bound is the lowest, without detecting planes where that is plain."""
    bound = primitive.bound(None)
    if bound <= primitive.analysis.richer_roof_bound:
        return True
    return all(bound <= rival.bound(None) for rival in rivals)


def _shape_name(models: list[Model], analysis: Analysis) -> str:
    """Name a roof after a template that costs little more than the winner, or else after the primitive."""
    highest_cost = models[0].cost + analysis.cost.prior(0)
    for model in models:
        if model.roof.method == "template" and model.cost < highest_cost and model.roof.shape != COMPOUND:
            return model.roof.shape
    return analysis.screening.shape


def block_model(cloud: BuildingCloud, settings: Settings) -> Model:
    """Return a flat block over the cloud, which is the last resort when no method gives a roof."""
    cost = Cost.of(cloud, settings.detail)
    return first_valid(block_roofs(cloud, cost), cloud, cost)


def first_valid(
    roofs: Iterable[Roof], cloud: BuildingCloud, cost: Cost, *, superstructures: bool = False
) -> Model:
    """Return the model of the first roof whose solid is valid, whatever it costs.

    If there is none, ReconstructionError gives every cause.
    """
    faults = []
    for roof in roofs:
        try:
            model = Model.of(roof, cloud, cost, superstructures=superstructures)
            model.check()
        except ReconstructionError as error:
            faults.append(str(error))
        else:
            return model
    raise ReconstructionError("; ".join(dict.fromkeys(faults)))

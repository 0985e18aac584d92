"""The candidates that compete for one roof. Each offers a `bound` on its cost, and can `build` its models."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import shapely

from roofnet.errors import ReconstructionError
from roofnet.model.roof import Roof
from roofnet.reconstruction.methods.clipping import clip_roof
from roofnet.reconstruction.methods.freeform.registry import freeform_roof
from roofnet.reconstruction.methods.template.library import load_templates
from roofnet.reconstruction.methods.template.matching import template_roofs
from roofnet.reconstruction.planes.alignment import MAX_ALIGNMENT_TURN
from roofnet.reconstruction.regularise.steps import regularise
from roofnet.reconstruction.selection.analysis import Analysis
from roofnet.reconstruction.selection.model import Model
from roofnet.reconstruction.superstructures.candidates import Tops

# The plainest template has this many faces.
_FEWEST_TEMPLATE_FACES = 4


@dataclass(eq=False)
class PrimitiveCandidate:
    """The parametric roof that fitted best when the network's proposals were screened."""

    analysis: Analysis
    name: str = "primitive"
    model: Model | None = None
    """Its model, once that is built."""

    @property
    def probability(self) -> float:
        """Return the network's probability for its shape."""
        return self.analysis.screening.probability

    def bound(self, best: Model | None) -> float:
        """Estimate its cost from its penalties, and from the points beside or under its quick fit."""
        analysis = self.analysis
        misfit = max(analysis.noise_misfit, analysis.screening.least_misfit())
        return misfit + analysis.screening.penalty + analysis.cost.prior(self.probability)

    def build(self, best: Model | None) -> list[Model]:
        """Fit the primitive exactly, and clip it to the footprint if there is one."""
        analysis = self.analysis
        roof = analysis.screening.roof()
        if analysis.cloud.footprint:
            roof = _clipped(roof, analysis.cloud.footprint, analysis)
        self.model = analysis.model_of(roof, self.probability)
        return [self.model]


@dataclass(eq=False)
class TemplateCandidate:
    """The template that matches the roof best."""

    analysis: Analysis
    name: str = "template"
    model: Model | None = None
    """Its model, once that is built."""

    @property
    def probability(self) -> float:
        """Return the probability of its shape."""
        return self.analysis.template_probability

    def bound(self, best: Model | None) -> float:
        """Estimate its cost from the planes' misfit, the planes that no template has, and its penalties."""
        analysis = self.analysis
        if best and analysis.richer_roof_bound >= best.roof_cost:
            return analysis.richer_roof_bound
        faces = max(analysis.face_count, _FEWEST_TEMPLATE_FACES)
        penalty = analysis.cost.of_counts(faces, faces + 2) + analysis.cost.prior(self.probability)
        return analysis.plane_misfit(best) + self._unexplained_area() + penalty

    def _unexplained_area(self) -> float:
        """Return the area, in m², of the planes that are level, on a lower roof, or too many for it."""
        analysis = self.analysis
        cloud = analysis.cloud
        labels = analysis.plane_labels
        is_sloping = analysis.plane_equations[:, 2] < math.cos(MAX_ALIGNMENT_TURN)
        is_explained = is_sloping[labels] & cloud.is_main_roof
        lost_points = int(np.count_nonzero(cloud.is_roof & (labels >= 0) & ~is_explained))

        templates = load_templates(analysis.settings.templates).values()
        most_faces = max(len(template.faces) for template in templates)
        sloping_areas = np.sort(analysis.plane_areas * is_sloping[:-1])
        surplus = float(sloping_areas[:-most_faces].sum())
        return lost_points * analysis.cost.area_per_point + surplus

    def build(self, best: Model | None) -> list[Model]:
        """Place and fit the templates that could beat the best model, and keep the first that stays whole."""
        analysis = self.analysis
        cloud = analysis.cloud
        cost = analysis.cost
        settings = analysis.settings
        to_beat = best.roof_cost - cost.prior(self.probability) if best else math.inf
        misfit = analysis.plane_misfit(best)
        for fitted in template_roofs(cloud, analysis.plane_labels, cost, settings, to_beat, misfit):
            if cloud.footprint:
                roof = _clipped(fitted, cloud.footprint, analysis)
            else:
                roof = regularise(fitted, cloud, cost)
            # One whose hip or wing has shrunk to nothing would give its name to a plainer roof.
            if len(roof.faces) >= len(fitted.faces) or settings.method == "template":
                self.model = analysis.model_of(roof, self.probability)
                return [self.model]
        raise ReconstructionError("no template fits")


@dataclass(eq=False)
class OutlineCandidate:
    """A fitted primitive or template, cut back and carried out to the outline of the points.

    It serves a plain roof over a plan that is not plain, such as a flat roof with an empty corner of 10 m².
    That is too little to pay for the odds against a free-form roof.
    """

    fitted: PrimitiveCandidate | TemplateCandidate
    name: str

    def bound(self, best: Model | None) -> float:
        """Estimate its cost as the fitted roof's, less its bare roof and the points beyond its eaves."""
        model = self.fitted.model
        if model is None:
            return math.inf
        cloud = model.cloud
        roof = model.roof
        rows = np.flatnonzero((model.distances > cloud.spacing) & cloud.is_main_roof)
        points = cloud.points.take(rows, axis=0)
        rises = points[:, 2:] - points[:, :2] @ roof.planes[:, :2].T - roof.planes[:, 2]
        is_on_a_plane = np.abs(rises).min(axis=1) < cloud.inlier_distance
        is_beyond_eaves = roof.cells.locate(points) < 0
        regained = float(model.losses[rows] @ (is_on_a_plane & is_beyond_eaves))
        # An outline that differs from the fitted one has at least two corners more.
        return model.roof_cost - model.bare - regained + 2 * self.fitted.analysis.cost.corner

    def build(self, best: Model | None) -> list[Model]:
        """Clip the fitted roof to the outline. There is nothing to build if that roof has failed."""
        analysis = self.fitted.analysis
        if self.fitted.model is None:
            return []
        roof = _clipped(self.fitted.model.roof, analysis.segmentation.outline, analysis)
        return [analysis.model_of(roof, self.fitted.probability)]


@dataclass(eq=False)
class FreeformCandidate:
    """A roof of any form, which the method of this name builds from the detected planes."""

    analysis: Analysis
    name: str
    predecessor: "FreeformCandidate | None" = None
    """The free-form method that is tried before this one."""
    models: list[Model] = field(default_factory=list)
    """The models that it has built."""

    def bound(self, best: Model | None) -> float:
        """Estimate its cost from the planes' misfit, with a face and two corners for each plane.

        The free-form methods share their planes, so a later one is not expected to beat its predecessor.
        It thus gets its turn only if that one's solids turn out not to be valid.
        """
        if self.predecessor:
            return max((model.roof_cost for model in self.predecessor.models), default=math.inf)
        analysis = self.analysis
        if best and analysis.richer_roof_bound >= best.roof_cost:
            return analysis.richer_roof_bound
        faces = analysis.face_count
        return (
            analysis.plane_misfit(best)
            + analysis.cost.of_counts(faces, 2 * faces + 2)
            + analysis.cost.prior(analysis.freeform_probability)
        )

    def build(self, best: Model | None) -> list[Model]:
        """Build the roof without the planes that may be dormers, then with those that cost less as faces."""
        analysis = self.analysis
        tops = Tops(analysis.segmentation)
        dormers: Mapping[int, list[int]] = tops.parents
        # A plane that goes back can undo the body that another was part of, which then goes back too.
        while True:
            try:
                roof = freeform_roof(self.name, analysis.segmentation.flatten_dormers(dormers))
            except ReconstructionError:
                if self.models:
                    return self.models
                raise
            model = analysis.model_of(roof, analysis.freeform_probability)
            self.models.append(model)
            worthwhile = self._cheaper_as_bodies(tops, model)
            if dormers.keys() <= worthwhile.keys():
                return self.models
            dormers = {plane: parents for plane, parents in dormers.items() if plane in worthwhile}

    def _cheaper_as_bodies(self, tops: Tops, model: Model) -> Mapping[int, list[int]]:
        """Return the dormer candidates that cost less in this model than they would as faces of the roof."""
        excess = model.losses - self.analysis.plane_losses
        for part in model.superstructures:
            excess[part.rows] += part.penalty / len(part.rows)
        return tops.cheaper_as_bodies(excess, [part.rows for part in model.superstructures])


def _clipped(roof: Roof, outline: shapely.Polygon, analysis: Analysis) -> Roof:
    """Cut a fitted roof back or carry it out to an outline, and remove the slivers that this leaves."""
    return regularise(clip_roof(roof, outline), analysis.cloud, analysis.cost)

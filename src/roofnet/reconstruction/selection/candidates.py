"""The candidates that each method puts forward for one cloud, with their bounds."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import shapely

from roofnet.errors import ReconstructionError
from roofnet.geometry.arrays import Floats, Ints
from roofnet.model.cloud import BuildingCloud
from roofnet.model.roof import Roof
from roofnet.model.shapes import COMPOUND
from roofnet.reconstruction.cost import Cost
from roofnet.reconstruction.methods.block import block_roofs
from roofnet.reconstruction.methods.clipping import clip_roof
from roofnet.reconstruction.methods.freeform.registry import FREEFORM_METHODS, freeform_roof
from roofnet.reconstruction.methods.primitive.screening import Screening, screen_primitives
from roofnet.reconstruction.methods.template.library import load_templates
from roofnet.reconstruction.methods.template.matching import template_roofs
from roofnet.reconstruction.planes.alignment import MAX_ALIGNMENT_TURN
from roofnet.reconstruction.planes.moments import fit_planes, moments_of, residuals
from roofnet.reconstruction.regularise.steps import regularise
from roofnet.reconstruction.segmentation import Segmentation, detect_planes, segment
from roofnet.reconstruction.selection.model import Model
from roofnet.reconstruction.selection.search import Candidate, search
from roofnet.reconstruction.superstructures.candidates import Tops
from roofnet.settings import Settings

Found = Iterator[Model | Candidate]


def find_model(cloud: BuildingCloud, settings: Settings) -> Model:
    """Raises ReconstructionError if the points are too sparse, or no method gives a valid solid."""
    if (density := cloud.scanned_density) < settings.min_density:
        raise ReconstructionError(f"{density:.2f} points a square metre are too few for a roof's shape")
    methods = _Methods(cloud, settings, Cost.of(cloud, settings.detail))
    models = search(methods.candidates())
    best = models[0]
    if best.roof.shape == COMPOUND and best.roof.method != "primitive":
        best.roof = replace(best.roof, shape=methods.shape(models))
    # Bodies take part in the search even if they are not wanted, or they would come back as faces.
    return best if settings.superstructures else Model.of(best.roof, cloud, methods.cost)


def first_valid(
    roofs: Iterable[Roof], cloud: BuildingCloud, cost: Cost, *, superstructures: bool = False
) -> Model:
    """Of roofs in their order of preference, whatever they cost."""

    def build(roof: Roof, _: Model | None) -> Found:
        yield Model.of(roof, cloud, cost, superstructures=superstructures)

    return search(Candidate(roof.method, math.inf, partial(build, roof)) for roof in roofs)[0]


@dataclass(frozen=True, eq=False)
class _Methods:
    """What the methods share is worked out once, when the first of them needs it."""

    cloud: BuildingCloud
    settings: Settings
    cost: Cost

    def candidates(self) -> list[Candidate]:
        method, cost = self.settings.method, self.cost
        if method == "template":
            return [Candidate(method, 0, self._templates)]
        if method in FREEFORM_METHODS:
            return [Candidate(method, 0, partial(self._freeform, [method]))]
        primitive = Candidate("primitive", self._primitive_bound(), self._primitive)
        if method == "primitive":
            return [primitive]
        # Planes are worth finding only for a roof that has more faces than the primitive.
        richer = self._noise_misfit + self._screening.penalty + cost.further_face
        prior = cost.prior(self._template_probability if self.settings.use_templates else 0)
        return [primitive, Candidate("planes", richer + prior, self._from_planes)]

    def shape(self, models: list[Model]) -> str:
        """A roof takes the name of a template that costs little more, or else that of the best primitive."""
        most = models[0].cost + self.cost.prior(0)
        names = (
            model.roof.shape for model in models if model.roof.method == "template" and model.cost < most
        )
        return next((name for name in names if name != COMPOUND), self._screening.shape)

    @cached_property
    def _screening(self) -> Screening:
        return screen_primitives(self.cloud, self.cost, self.settings)

    @cached_property
    def _labels(self) -> Ints:
        return detect_planes(self.cloud, self.cost, self.settings)

    @cached_property
    def _segmentation(self) -> Segmentation:
        return segment(self.cloud, self._labels, self.cost, self.settings)

    @cached_property
    def _noise_misfit(self) -> float:
        """What the roof's points cost on their true surfaces."""
        return float(self.cost.losses(np.array(self.cloud.noise))) * len(self.cloud.roof_points)

    @cached_property
    def _plane_equations(self) -> Floats:
        return fit_planes(moments_of(self.cloud.points, self._labels, self._labels.max() + 2))

    @cached_property
    def _plane_losses(self) -> Floats:
        """Of each point on its own plane. One on no plane may yet lie on a superstructure."""
        distances = residuals(self.cloud.points, self._plane_equations, self._labels)
        return self.cost.losses(distances) * (self._labels >= 0)

    @cached_property
    def _template_probability(self) -> float:
        """The network knows no templates, so all are equally likely."""
        return 1 / len(load_templates(self.settings.templates))

    def _model(self, roof: Roof, probability: float = 0) -> Model:
        return Model.of(roof, self.cloud, self.cost, probability, superstructures=True)

    def _within(self, roof: Roof, outline: shapely.Polygon | None, probability: float) -> Model:
        return self._model(
            regularise(clip_roof(roof, outline), self.cloud, self.cost) if outline else roof, probability
        )

    def _in_outline(self, model: Model, probability: float) -> Found:
        """Without a footprint, a fitted roof is tried within the outline of the points too."""
        roof, cloud = model.roof, self.cloud
        # Carried out to the outline, its eaves would sink below the limit on its rise.
        # Whoever asks for a primitive gets one, with its own eaves.
        if not (cloud.footprint or self.settings.max_rise_to_wall or self.settings.method == "primitive"):
            # That wins back bare roof, and points that lie on the planes but beyond the eaves.
            rows = np.flatnonzero((model.distances > cloud.spacing) & cloud.is_main_roof)
            points = cloud.points.take(rows, axis=0)
            rises = points[:, 2:] - points[:, :2] @ roof.planes[:, :2].T - roof.planes[:, 2]
            is_won = (np.abs(rises).min(axis=1) < cloud.inlier_distance) & (roof.cells.locate(points) < 0)
            bound = model.roof_cost - model.bare - float(model.losses[rows] @ is_won) + 2 * self.cost.corner
            yield Candidate(
                f"{roof.method} in the outline",
                bound,
                lambda _: [self._within(roof, self._segmentation.outline, probability)],
            )

    def _primitive_bound(self) -> float:
        screening = self._screening
        return (
            max(self._noise_misfit, screening.least_misfit())
            + screening.penalty
            + self.cost.prior(screening.probability)
        )

    def _primitive(self, _: Model | None) -> Found:
        """Once dormers are known, the roof is fitted again without their points."""
        screening, footprint = self._screening, self.cloud.footprint
        yield (model := self._within(screening.roof(), footprint, screening.probability))
        yield from self._in_outline(model, screening.probability)
        if dormers := [part.rows for part in model.superstructures if part.body.is_dormer]:
            bare = self.cloud.without_roof_points(np.concatenate(dormers))
            screening = screen_primitives(bare, self.cost, self.settings)
            yield (model := self._within(screening.roof(), footprint, screening.probability))
            yield from self._in_outline(model, screening.probability)

    def _plane_misfit(self, best: Model | None) -> float:
        """The least for a roof on the planes. A point on no plane is taken to cost what it costs so far."""
        losses = np.where(self._labels >= 0, self._plane_losses, best.losses if best else 0)
        return float(losses @ (best.is_evidence if best else self.cloud.faces_up))

    def _from_planes(self, best: Model | None) -> Found:
        cost, labels = self.cost, self._labels
        # Small planes may turn out to be superstructures, which cost less than faces.
        counts = np.bincount(labels[self.cloud.is_roof] + 1, minlength=labels.max() + 2)[1:]
        sizes = counts.astype(np.float64) * cost.area_per_point
        faces = int(np.count_nonzero(sizes > 2 * cost.further_face))
        misfit = self._plane_misfit(best)
        freeform = misfit + cost.of_counts(faces, 2 * faces + 2) + cost.prior(0)
        least = self._least_for_template(sizes, faces) if self.settings.use_templates else math.inf
        # If both could win, the arrangement goes first. It is quicker to build, and sets a cost to beat.
        if not best or freeform < best.roof_cost:
            freeform = min(freeform, misfit + least)
        yield Candidate("arrangement", freeform, partial(self._freeform, list(FREEFORM_METHODS)))
        if self.settings.use_templates:
            # When its turn comes, the best model so far gives it a tighter bound.
            yield Candidate(
                "templates",
                misfit + least,
                lambda best: [Candidate("template", self._plane_misfit(best) + least, self._templates)],
            )

    def _least_for_template(self, sizes: Floats, faces: int) -> float:
        """Beyond the planes' misfit. A template has four sloping faces or a few more, and no step."""
        cloud, cost, labels = self.cloud, self.cost, self._labels
        is_sloping = self._plane_equations[:, 2] < math.cos(MAX_ALIGNMENT_TURN)
        is_lost = cloud.is_roof & (labels >= 0) & ~(is_sloping[labels] & cloud.is_main_roof)
        most = max(len(template.faces) for template in load_templates(self.settings.templates).values())
        surplus, faces = float(np.sort(sizes * is_sloping[:-1])[:-most].sum()), max(faces, 4)
        lost = int(np.count_nonzero(is_lost)) * cost.area_per_point + surplus
        return lost + cost.of_counts(faces, faces + 2) + cost.prior(self._template_probability)

    def _templates(self, best: Model | None) -> Found:
        cloud, cost, probability = self.cloud, self.cost, self._template_probability
        to_beat = best.roof_cost - cost.prior(probability) if best else math.inf
        misfit = self._plane_misfit(best)
        for roof in template_roofs(cloud, self._labels, cost, self.settings, to_beat, misfit):
            model = self._within(
                roof if cloud.footprint else regularise(roof, cloud, cost), cloud.footprint, probability
            )
            # One whose hip or wing has shrunk to nothing would give its name to a plainer roof.
            if len(model.roof.faces) >= len(roof.faces) or self.settings.method == "template":
                yield model
                yield from self._in_outline(model, probability)
                return
        raise ReconstructionError("no template fits")

    def _freeform(self, methods: list[str], _: Model | None) -> Found:
        """Planes that may be dormers come off first. Those that cost less as faces then go back."""
        segmentation = self._segmentation

        def build(dormers: Mapping[int, list[int]]) -> Model:
            return self._model(freeform_roof(methods[0], segmentation.flatten_dormers(dormers)))

        tops, costs = Tops(segmentation), []
        dormers: Mapping[int, list[int]] = tops.parents
        # A plane that goes back can undo the body that another was part of, which then goes back too.
        while True:
            yield (model := build(dormers))
            costs.append(model.roof_cost)
            excess = model.losses - self._plane_losses
            for part in model.superstructures:
                excess[part.rows] += part.penalty / len(part.rows)
            kept = tops.cheaper_as_bodies(excess, [part.rows for part in model.superstructures])
            if not (returned := dormers.keys() - kept.keys()):
                break
            dormers = {plane: parents for plane, parents in dormers.items() if plane not in returned}
        if methods[1:]:  # With this bound, the next method is built only if this one's solid is not valid.
            yield Candidate(methods[1], max(costs), partial(self._freeform, methods[1:]))


def block_model(cloud: BuildingCloud, settings: Settings) -> Model:
    """Return a flat block over the cloud, which is the last resort when no method gives a roof."""
    cost = Cost.of(cloud, settings.detail)
    return first_valid(block_roofs(cloud, cost), cloud, cost)

"""What the methods share about one cloud: the quick fits of primitives, the planes and the outline."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.model.cloud import BuildingCloud
from roofnet.model.roof import Roof
from roofnet.reconstruction.cost import Cost
from roofnet.reconstruction.methods.primitive.screening import Screening, screen_primitives
from roofnet.reconstruction.methods.template.library import load_templates
from roofnet.reconstruction.planes.moments import fit_planes, moments_of, residuals
from roofnet.reconstruction.planes.sparse import sparse_planes
from roofnet.reconstruction.segmentation import Segmentation, detect_planes, segment
from roofnet.reconstruction.selection.model import Model
from roofnet.settings import Settings


@dataclass(frozen=True, eq=False)
class Analysis:
    """One cloud, with results that are each worked out when the first method asks for them."""

    cloud: BuildingCloud
    settings: Settings
    cost: Cost

    def model_of(self, roof: Roof, probability: float = 0) -> Model:
        """Find a roof's superstructures and work out its cost. `probability` is that of its shape."""
        return Model.of(roof, self.cloud, self.cost, probability, superstructures=True)

    @cached_property
    def screening(self) -> Screening:
        """Fit the primitives that the network proposes, roughly and quickly."""
        return screen_primitives(self.cloud, self.cost, self.settings)

    @cached_property
    def noise_misfit(self) -> float:
        """Return the misfit, in m², that noise alone gives the roof points on their true surfaces."""
        loss = float(self.cost.losses(np.array(self.cloud.noise)))
        return loss * len(self.cloud.roof_points)

    @cached_property
    def template_probability(self) -> float:
        """Return the probability of any one template. The network knows none, so all are equally likely."""
        return 1 / len(load_templates(self.settings.templates))

    @property
    def freeform_probability(self) -> float:
        """Return the probability of a free-form roof, which is 0 for the least that the cost allows.

        In a sparse cloud those long odds would outweigh a whole wing. With a footprint, whose outline and
        directions such a roof need not invent, it is taken to be as likely as not.
        """
        return 0.5 if self.cloud.is_sparse_with_footprint else 0

    @cached_property
    def plane_labels(self) -> Ints:
        """Detect the planes, and return the number of each point's plane, or -1."""
        footprint = self.cloud.footprint
        if footprint and self.cloud.is_sparse_with_footprint and self.settings.plane_detection == "growing":
            return sparse_planes(self.cloud, footprint, self.cost)
        return detect_planes(self.cloud, self.cost, self.settings)

    @cached_property
    def segmentation(self) -> Segmentation:
        """Return the planes with their borders and the outline."""
        return segment(self.cloud, self.plane_labels, self.cost, self.settings)

    @cached_property
    def plane_equations(self) -> Floats:
        """Return each plane's unit normal and offset, and a last row that the label -1 picks."""
        labels = self.plane_labels
        return fit_planes(moments_of(self.cloud.points, labels, labels.max() + 2))

    @cached_property
    def plane_areas(self) -> Floats:
        """Return the area in plan, in m², that the roof points of each plane stand for."""
        labels = self.plane_labels
        counts = np.bincount(labels[self.cloud.is_roof] + 1, minlength=labels.max() + 2)[1:]
        return counts.astype(np.float64) * self.cost.area_per_point

    @cached_property
    def face_count(self) -> int:
        """Count the planes that are worth a face. Smaller ones may turn out to be superstructures."""
        return int(np.count_nonzero(self.plane_areas > 2 * self.cost.further_face))

    @cached_property
    def plane_losses(self) -> Floats:
        """Return each point's loss, in m², against the plane that it belongs to, or 0 if it has none."""
        distances = residuals(self.cloud.points, self.plane_equations, self.plane_labels)
        return self.cost.losses(distances) * (self.plane_labels >= 0)

    def plane_misfit(self, best: Model | None) -> float:
        """Estimate the lowest misfit, in m², of any roof built from the detected planes.

        A point on no plane is taken to cost what it costs in the best model so far.
        """
        if best is None:
            return float(self.plane_losses @ self.cloud.faces_up)
        losses = np.where(self.plane_labels >= 0, self.plane_losses, best.losses)
        return float(losses @ best.is_evidence)

    @cached_property
    def richer_roof_bound(self) -> float:
        """Estimate, without detecting planes, the lowest cost in m² of a roof that the primitive cannot be.

        Such a roof has at least one face more. Most plain houses are settled by this alone.
        """
        probability = self.template_probability if self.settings.use_templates else 0
        probability = max(probability, self.freeform_probability)
        penalty = self.screening.penalty + self.cost.further_face + self.cost.prior(probability)
        return self.noise_misfit + penalty

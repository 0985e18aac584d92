"""Finding a roof again without the points of the solar panels that stand on it."""

import logging
from dataclasses import replace

from roofnet.errors import ReconstructionError
from roofnet.reconstruction.cost import Cost
from roofnet.reconstruction.selection.choice import find_model
from roofnet.reconstruction.selection.model import Model
from roofnet.reconstruction.superstructures.panels import find_panel_points
from roofnet.settings import Settings

_log = logging.getLogger(__name__)


def model_beneath_panels(model: Model, settings: Settings) -> Model:
    """Return the model of the roof under any solar panels that a model has as faces, or else that model.

    This is a rule and no matter of cost: panels explain their points as well as any roof does. They become
    roof units where they stand high enough, and are otherwise left off.
    """
    rows = find_panel_points(model.roof, model.cloud)
    if not len(rows):
        return model
    _log.debug("%d points lie on solar panels, and the roof is found again without them", len(rows))
    cloud = model.cloud.without_roof_points(rows)
    is_raised = cloud.is_raised.copy()
    is_raised[rows] = False
    try:
        roof = find_model(replace(cloud, is_raised=is_raised), settings).roof
    except ReconstructionError as error:
        _log.debug("the panels stay faces of the roof: %s", error)
        return model
    return Model.of(roof, cloud, Cost.of(cloud, settings.detail), superstructures=settings.superstructures)

"""The verdict on one building of a city model, or on one that the model lacks."""

from dataclasses import dataclass
from typing import Literal

from shapely.geometry.base import BaseGeometry

ChangeKind = Literal["unchanged", "changed", "demolished", "new", "unseen"]
Action = Literal["none", "rebuilt", "removed", "added"]


@dataclass(frozen=True)
class Change:
    """What a survey shows to have become of one building.

    Attributes
    ----------
    source_id : str
        The building's id in the model.
    change : str
        One of "unchanged", "changed", "demolished", "new" and "unseen".
    reason : str
        Why, in plain words.
    footprint : shapely.Polygon or shapely.MultiPolygon
        Its plan in the model's coordinates, as it is now. That of a demolished building is as it was.
    action : str
        What was done about it in the updated model: "none", "rebuilt", "removed" or "added".
    area_gained, area_lost : float
        The square metres of ground that it has come to cover, and that it has left.
    area_altered : float
        The square metres in plan over which its roof is higher or lower than it was.
    volume_gained, volume_lost : float
        The cubic metres by which it has grown and shrunk.
    """

    source_id: str
    change: ChangeKind
    reason: str
    footprint: BaseGeometry
    action: Action = "none"
    area_gained: float = 0.0
    area_lost: float = 0.0
    area_altered: float = 0.0
    volume_gained: float = 0.0
    volume_lost: float = 0.0

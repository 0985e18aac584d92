"""Every setting of reconstruction, declared once with its default, unit, range and meaning."""

from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

MethodName = Literal["auto", "primitive", "topology", "partition"]


class Settings(BaseModel):
    """How buildings are reconstructed. A settings file holds the same names, in TOML."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    version: Literal[1] = Field(default=1, description="The version of the settings format.")
    method: MethodName = Field(default="auto", description="How roofs are found.")
    superstructures: bool = Field(default=True, description="Whether dormers and chimneys are modelled.")
    plane_detection: Literal["growing", "ransac"] = Field(
        default="growing", description="Region growing over Hough normals, or aligned RANSAC."
    )
    diagonal_planes: bool = Field(
        default=True, description="Whether planes are also aligned at 45° to the building's walls."
    )
    model: Path | None = Field(
        default=None, description="A network exported by `roofnet train`, in place of the shipped one."
    )
    sure_probability: float = Field(
        default=0.95,
        gt=0,
        le=1,
        description="The network's choices are fitted until their probabilities add up to this.",
    )
    good_fit_share: float = Field(
        default=0.8,
        ge=0,
        le=1,
        description="A model that explains a smaller share of the roof points is a poor fit.",
    )
    max_rise_to_wall: float | None = Field(
        default=None,
        gt=0,
        description="A roof rises at most this many times the height of its walls. Unset: no limit.",
    )
    default_wall_height: float = Field(
        default=3.0,
        gt=0,
        le=100,
        description="Metres from the lowest roof down to the floor, when nothing tells where the ground is.",
    )
    min_density: float = Field(
        default=0.6, ge=0, description="Points a square metre below which a building becomes a flagged block."
    )
    max_points: int = Field(
        default=20_000, ge=200, description="A building with more points is thinned to this many."
    )
    max_extent: float = Field(
        default=500.0,
        gt=0,
        le=1500,
        description="Metres across beyond which a cloud is refused as being more than one building.",
    )

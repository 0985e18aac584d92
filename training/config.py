"""What a training file in `configs/` may say. Paths in it start from its own folder."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

from roofnet.shapes import SHAPES


class _Strict(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class _Data(_Strict):
    weight: float = Field(
        default=1, gt=0, description="How often one of its roofs is drawn, against others'."
    )


class Simulated(_Data):
    kind: Literal["simulated"]
    count: int = Field(ge=1, description="The number of houses.")
    shapes: tuple[str, ...] = Field(
        default=SHAPES, min_length=1, description="Made in turn; one named twice is made twice as often."
    )
    drone_share: float = Field(
        default=0.08, ge=0, le=1, description="The share seen by drone photogrammetry instead of lidar."
    )

    @field_validator("shapes")
    @classmethod
    def _are_known(cls, shapes: tuple[str, ...]) -> tuple[str, ...]:
        if unknown := set(shapes) - set(SHAPES):
            raise ValueError(f"{', '.join(sorted(unknown))}: not among {', '.join(SHAPES)}")
        return shapes


class Stored(_Data):
    kind: Literal["roofn3d-csv", "roofn3d-folders", "labelled-folder"]
    path: Path
    limit: int | None = Field(default=None, ge=1, description="Read no more buildings than this.")


class TrainingConfig(_Strict):
    version: Literal[1] = Field(default=1, description="The version of this format.")
    data: tuple[Annotated[Simulated | Stored, Field(discriminator="kind")], ...] = Field(min_length=1)
    output: Path = Field(description="The ONNX file to write. The checkpoint lies beside it.")
    epochs: int = Field(default=12, ge=1)
    batch_size: int = Field(default=64, ge=2)
    learning_rate: float = Field(default=0.003, gt=0, description="The peak of a one-cycle schedule.")
    validation_share: float = Field(default=0.1, gt=0, lt=1, description="Held out of each shape.")
    balance: float = Field(
        default=1, ge=0, le=1, description="0 draws shapes as often as they occur; 1, all equally often."
    )
    seed: int = Field(default=0, ge=0)

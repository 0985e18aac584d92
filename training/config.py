"""What a training file in `configs/` may say. Paths in it start from its own folder."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

from roofnet.model.shapes import NETWORK_SHAPES, SHAPES
from roofnet.settings import Classes


class _Strict(BaseModel):
    """A table of a training file, which refuses unknown keys and numbers that are not finite."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class _Data(_Strict):
    """A source of labelled roofs, which is one `[[data]]` table."""

    weight: float = Field(
        default=1, gt=0, description="How often one of its roofs is drawn, against others'."
    )


class Simulated(_Data):
    """Scans of made-up detached houses."""

    kind: Literal["simulated"]
    count: int = Field(ge=1, description="The number of houses.")
    shapes: tuple[str, ...] = Field(
        default=SHAPES,
        min_length=1,
        description="They are made in turn, so one named twice is made twice as often.",
    )
    drone_share: float = Field(
        default=0.08, ge=0, le=1, description="The share seen by drone photogrammetry instead of lidar."
    )

    @field_validator("shapes")
    @classmethod
    def _check_shapes(cls, shapes: tuple[str, ...]) -> tuple[str, ...]:
        """Refuse any shape that the network cannot name."""
        if unknown := set(shapes) - set(NETWORK_SHAPES):
            raise ValueError(f"{', '.join(sorted(unknown))}: not among {', '.join(NETWORK_SHAPES)}")
        return shapes


class Terraces(_Data):
    """Scans of made-up terraced houses, cut out by their footprints."""

    kind: Literal["terraces"]
    count: int = Field(ge=1, description="The number of houses.")


class CityModels(_Data):
    """Simulated scans of the buildings in a city model, or in a folder of them."""

    kind: Literal["city-models"]
    path: Path
    count: int = Field(ge=1, description="The number of scans. A building may be scanned many times.")


class Stored(_Data):
    """Real scans with their labels, in one of three layouts."""

    kind: Literal["roofn3d-csv", "roofn3d-folders", "labelled-folder"]
    path: Path
    limit: int | None = Field(default=None, ge=1, description="Read no more buildings than this.")


RoofSource = Simulated | Terraces | CityModels | Stored


class TrainingConfig(_Strict):
    """The training of the network that names roof shapes."""

    version: Literal[1] = Field(default=1, description="The version of this format.")
    data: tuple[Annotated[RoofSource, Field(discriminator="kind")], ...] = Field(min_length=1)
    start: Path | None = Field(default=None, description="An exported network, to go on from its weights.")
    output: Path = Field(description="The ONNX file to write. The checkpoint lies beside it.")
    epochs: int = Field(default=12, ge=1)
    batch_size: int = Field(default=64, ge=2)
    learning_rate: float = Field(default=0.003, gt=0, description="The peak of a one-cycle schedule.")
    validation_share: float = Field(
        default=0.1, gt=0, lt=1, description="The share of each shape that is held out."
    )
    balance: float = Field(
        default=1, ge=0, le=1, description="0 draws shapes as often as they occur; 1, all equally often."
    )
    seed: int = Field(default=0, ge=0)


class ClassifierConfig(_Strict):
    """The training of the classifier of a scene's points."""

    version: Literal[1] = Field(default=1, description="The version of this format.")
    sites: tuple[Path, ...] = Field(
        min_length=1, description="Classified LAS files, or folders of one survey each."
    )
    output: Path = Field(description="The file to write: .onnx for a network, or .npz for a forest.")
    towns: int = Field(default=0, ge=0, description="So many simulated towns are learnt beside the sites.")
    city_models: tuple[Path, ...] = Field(
        default=(), description="LoD2 models in metres, for the towns' buildings."
    )
    left_out: tuple[tuple[float, float, float, float], ...] = Field(
        default=(), description="Boxes of west, south, east and north, whose buildings are kept for testing."
    )
    start: Literal["shipped"] | Path | None = Field(
        default=None, description='A network to go on from, or "shipped".', union_mode="left_to_right"
    )
    learning_rate: float = Field(default=0.006, gt=0, description="The peak of a one-cycle schedule.")
    steps: int = Field(default=1800, ge=10, description="The number of batches that a network learns.")
    ground_classes: Classes = (2,)
    vegetation_classes: Classes = (3, 4, 5)
    building_classes: Classes = (6,)
    ground_layer: float = Field(
        default=0.1, ge=0, description="Unclassified points so many metres from the ground are left out."
    )
    thinned_to: tuple[Annotated[float, Field(gt=0)], ...] = Field(
        default=(3.0, 0.4), description="Each site is also learnt at these points a square metre."
    )
    points_a_site: int = Field(default=50_000, ge=100)
    trees: int = Field(default=24, ge=1, le=1000)
    depth: int = Field(default=14, ge=1, le=40)
    score_sites: bool = Field(
        default=True, description="Also score each site by a classifier trained on the others."
    )
    seed: int = Field(default=0, ge=0)


class MappedSite(_Strict):
    """A survey with the footprints of its buildings."""

    points: tuple[Path, ...] = Field(min_length=1, description="Tiles or surface models, or folders of them.")
    footprints: Path = Field(description="A vector file with one polygon for each building. Some may lack.")
    max_shift: float = Field(
        default=0, ge=0, le=10, description="Footprints are moved onto their roofs by up to so many metres."
    )
    weight: float = Field(default=1, gt=0, description="How often it is drawn from, against other sites.")
    unbuilt: tuple[tuple[float, float, float, float], ...] = Field(
        default=(), description="Boxes of west, south, east and north that hold trees, and no building."
    )


class WallConfig(_Strict):
    """The training of the network that finds walls."""

    version: Literal[1] = Field(default=1, description="The version of this format.")
    mapped: tuple[MappedSite, ...] = Field(min_length=1, description="The surveys to learn from.")
    output: Path = Field(description="The ONNX file to write.")
    start: Literal["shipped"] | Path | None = Field(
        default=None, description='A wall network to go on from, or "shipped".', union_mode="left_to_right"
    )
    towns: int = Field(default=0, ge=0, description="So many simulated towns are learnt beside the sites.")
    town_share: float = Field(default=0.5, gt=0, lt=1, description="The share of examples from the towns.")
    city_models: tuple[Path, ...] = Field(
        default=(), description="LoD2 models in metres, for the towns' buildings."
    )
    left_out: tuple[tuple[float, float, float, float], ...] = Field(
        default=(), description="Boxes of west, south, east and north, whose buildings are kept for testing."
    )
    steps: int = Field(default=2000, ge=10, description="The number of batches that are learnt.")
    learning_rate: float = Field(default=0.004, gt=0, description="The peak of a one-cycle schedule.")
    bfloat16: bool = Field(
        default=False, description="Faster on processors that have it, and else far slower."
    )
    drawings: int = Field(default=6, ge=1, description="So many times each cluster of a site is drawn.")
    ground_classes: Classes = (2,)
    building_classes: Classes = (6,)
    thinned_to: tuple[Annotated[float, Field(gt=0)], ...] = Field(
        default=(6.0, 2.2), description="Each site is also learnt at these points a square metre."
    )
    seed: int = Field(default=0, ge=0)

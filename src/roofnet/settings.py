"""Every setting of reconstruction, declared once with its default, unit, range and meaning."""

from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Literal, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator
from pydantic.fields import FieldInfo

MethodName = Literal["auto", "primitive", "template", "arrangement", "topology", "partition"]
"""A way to find roofs. "auto" lets several compete."""

Mode = Literal["auto", "buildings", "scene"]
"""Whether the input has one building a file or is the tiles of a scene. "auto" guesses."""

GmlProfile = Literal["standard", "gdal"]
"""Whether CityGML has each polygon once, or is written as GDAL and QGIS need it."""

Lod = Literal["0", "1.2", "1.3", "2.2", "2.3"]
"""A level of detail that roofnet can build."""

LODS: tuple[Lod, ...] = get_args(Lod)
"""All those levels, from the coarsest."""

Classes = Annotated[tuple[Annotated[int, Field(ge=0, le=255)], ...], Field(min_length=1)]
"""One or more LAS classes."""

# The words for each of pydantic's bounds on a number.
_BOUND_WORDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


class Settings(BaseModel):
    """How buildings are reconstructed. A settings file holds the same names, in TOML.

    Every field is a keyword, and `roofnet config` prints each with its meaning. A bad value raises pydantic's
    `ValidationError`.

    Examples
    --------
    >>> import roofnet
    >>> settings = roofnet.Settings(lods=["2.2", "1.2"], superstructures=False)
    >>> settings.lods
    ('1.2', '2.2')

    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    version: Literal[1] = Field(default=1, description="The version of the settings format.")
    method: MethodName = Field(default="auto", description="How roofs are found.")
    lods: tuple[Lod, ...] = Field(
        default=("2.2",),
        min_length=1,
        description='The levels of detail to write: "0", "1.2", "1.3", "2.2", "2.3".',
    )
    detail: float = Field(
        default=1.0,
        ge=0.05,
        le=20,
        description="More gives roofs with more faces, steps and corners. Their penalties are divided by it.",
    )
    superstructures: bool = Field(
        default=True, description="Whether dormers, chimneys and roof units are modelled."
    )
    cut_footprints: bool = Field(
        default=True, description="Whether a footprint is cut back from ground that has no roof over it."
    )
    align_footprints: bool = Field(
        default=False, description="Whether footprints that are out of place are moved onto their roofs."
    )
    unmapped: bool = Field(
        default=False, description="Whether a scene with footprints also gets the buildings that have none."
    )
    height_field: str | None = Field(
        default=None,
        description="The footprints' field with a height in metres. One without points becomes such a block.",
    )
    plane_detection: Literal["growing", "ransac"] = Field(
        default="growing", description="Region growing over Hough normals, or aligned RANSAC."
    )
    diagonal_planes: bool = Field(
        default=True, description="Whether planes are also aligned at 45° to the building's walls."
    )
    templates: Path | None = Field(
        default=None, description="A folder of templates, beside the shipped ones."
    )
    use_templates: bool = Field(default=True, description="Whether `auto` tries templates.")
    exact_coverage: bool = Field(
        default=True,
        description="Whether a template's last fit integrates its distance to the points exactly.",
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
        default=0.6,
        ge=0,
        description="Points a square metre below which a building becomes a flagged block. Unless you set "
        "it, a roof of 120 points or more is modelled at any density.",
    )
    max_points: int = Field(
        default=1_000_000,
        ge=200,
        description="A building with more points is thinned to this many, which bounds its memory.",
    )
    max_extent: float = Field(
        default=500.0,
        gt=0,
        le=1500,
        description="Metres across beyond which a cloud is refused as being more than one building.",
    )
    use_classes: bool = Field(
        default=True, description="Whether tiles' own classes are used, if they have buildings."
    )
    ground_classes: Classes = Field(default=(2,), description="The LAS classes of the ground.")
    vegetation_classes: Classes = Field(
        default=(5, 4, 3), description="Those of vegetation. `classify` writes the first."
    )
    building_classes: Classes = Field(default=(6,), description="Those of buildings.")
    classifier: Path | None = Field(
        default=None, description="A point classifier made by `roofnet train`, in place of the shipped one."
    )
    wall_network: Path | None = Field(
        default=None, description="A wall network made by `roofnet train`, in place of the shipped one."
    )
    min_building_area: float = Field(
        default=6.0, gt=0, description="Square metres below which nothing in a scene is taken for a building."
    )
    terrain_tolerance: float = Field(
        default=0.3,
        ge=0.02,
        le=100,
        description="Metres by which the TIN of `--terrain` may miss the ground.",
    )
    texture_pixel: float | None = Field(
        default=None,
        ge=0.01,
        le=10,
        description="Metres across a pixel of `--texture`. Unset: as fine as its source, down to 0.1.",
    )
    min_change_area: float = Field(
        default=10.0,
        gt=0,
        description="Square metres below which `roofnet update` takes nothing for a change.",
    )

    @field_validator("lods", mode="before")
    @classmethod
    def _as_texts(cls, lods: object) -> object:
        """Turn a list of levels, which TOML may give as numbers, into sorted texts without repeats."""
        if not isinstance(lods, list | tuple):
            return lods
        return tuple(sorted({str(lod) for lod in lods}))

    def _record(self) -> dict[str, object]:
        """Return the values for outputs to carry. A file is given by its name: its folder is private."""
        return {name: value.name if isinstance(value, Path) else value for name, value in self}


FILE_SETTINGS = frozenset(
    name for name, field in Settings.model_fields.items() if Path in get_args(field.annotation)
)
"""The names of the settings whose values are paths."""


def faults_of(error: ValidationError, kind: type[BaseModel]) -> str:
    """Say what is wrong with values for the model `kind`, with the nearest valid name or the range."""
    faults = []
    for fault in error.errors():
        name = ".".join(map(str, fault["loc"]))
        field = kind.model_fields.get(name)
        if fault["type"] == "extra_forbidden":
            message = "no such setting"
            # The names within a table are not among those of `kind`, so no hint can be given for them.
            is_top_level = len(fault["loc"]) == 1
            nearest = get_close_matches(name.lower(), kind.model_fields, n=1, cutoff=0.4)
            if is_top_level and nearest:
                message += f"; did you mean {nearest[0]}?"
        elif field and fault["type"].startswith(("greater", "less")):
            message = f"must be {range_of(field)}, not {fault['input']}"
        else:
            message = fault["msg"]
        faults.append(f"{name}: {message}")
    return "; ".join(faults)


def range_of(field: FieldInfo) -> str:
    """Return a field's bounds in words, such as "above 0 and at most 1", or an empty text if it has none."""
    phrases = []
    for key, word in _BOUND_WORDS.items():
        for constraint in field.metadata:
            bound = getattr(constraint, key, None)
            if bound is not None:
                phrases.append(f"{word} {bound:.10g}")
    return " and ".join(phrases)

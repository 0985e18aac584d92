"""Valid, semantic LoD2 buildings from airborne lidar.

The names in `__all__` are the public interface. Every module below this one is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from roofnet.errors import InputError, OutputError, ReconstructionError, RoofnetError
from roofnet.version import VERSION

if TYPE_CHECKING:
    from roofnet.api.buildings import TemplateFit, fit_template, reconstruct
    from roofnet.api.files import plot, read_buildings, read_points, to_geodataframe, write
    from roofnet.api.runs import reconstruct_files
    from roofnet.api.updates import UpdateResult, update
    from roofnet.changes.change import Change
    from roofnet.model.building import Building, Installation
    from roofnet.model.face import Face
    from roofnet.model.terrain import TerrainPatch
    from roofnet.settings import Settings

__version__ = VERSION

__all__ = [
    "Building",
    "Change",
    "Face",
    "InputError",
    "Installation",
    "OutputError",
    "ReconstructionError",
    "RoofnetError",
    "Settings",
    "TemplateFit",
    "TerrainPatch",
    "UpdateResult",
    "fit_template",
    "plot",
    "read_buildings",
    "read_points",
    "reconstruct",
    "reconstruct_files",
    "to_geodataframe",
    "update",
    "write",
]

# The module of each name that is imported on first use, so that `roofnet --help` loads no numerical library.
_HOMES = {
    "Building": "model.building",
    "Change": "changes.change",
    "Face": "model.face",
    "Installation": "model.building",
    "Settings": "settings",
    "TemplateFit": "api.buildings",
    "TerrainPatch": "model.terrain",
    "UpdateResult": "api.updates",
    "fit_template": "api.buildings",
    "plot": "api.files",
    "read_buildings": "api.files",
    "read_points": "api.files",
    "reconstruct": "api.buildings",
    "reconstruct_files": "api.runs",
    "to_geodataframe": "api.files",
    "update": "api.updates",
    "write": "api.files",
}


def __getattr__(name: str) -> object:
    """Import a public name from its module when it is first asked for."""
    if name not in _HOMES:
        raise AttributeError(f"module 'roofnet' has no attribute {name!r}")
    return getattr(import_module(f"roofnet.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    """List the public names, whether or not they have been imported yet."""
    return [*__all__, "__version__"]

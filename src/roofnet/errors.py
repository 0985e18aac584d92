"""The errors that a user can mend. Their messages name the file, if any, and the cause."""


class RoofnetError(Exception):
    """The root of every error that roofnet raises on purpose."""


class InputError(RoofnetError):
    """A file, an array or a setting cannot be used."""


class OutputError(RoofnetError):
    """A file cannot be written."""


class ClusterError(RoofnetError):
    """A Dask cluster cannot go on with a run."""


class ReconstructionError(RoofnetError):
    """The points of one building yield no model."""


class TooFewPointsError(ReconstructionError):
    """The survey shows next to nothing of a building, nor that it is gone."""

"""The errors that a user can mend. Their messages name the file, if any, and the cause."""


class RoofnetError(Exception):
    """The root of every error that roofnet raises on purpose.

    Examples
    --------
    >>> import roofnet
    >>> issubclass(roofnet.InputError, roofnet.RoofnetError)
    True
    """


class InputError(RoofnetError):
    """A file, an array or a setting cannot be used.

    Examples
    --------
    >>> import roofnet
    >>> try:
    ...     roofnet.reconstruct([1, 2, 3])
    ... except roofnet.InputError as error:
    ...     print(error)
    points must have the shape (n, 3), not (3,)
    """


class OutputError(RoofnetError):
    """A file cannot be written."""


class ClusterError(RoofnetError):
    """A Dask cluster cannot go on with a run."""


class ReconstructionError(RoofnetError):
    """The points of one building yield no model.

    Examples
    --------
    >>> import roofnet
    >>> try:
    ...     roofnet.reconstruct([[0, 0, 5], [1, 0, 5]])
    ... except roofnet.ReconstructionError:
    ...     print("no model")
    no model
    """


class TooFewPointsError(ReconstructionError):
    """The survey shows next to nothing of a building, nor that it is gone."""

"""Corners round which a surface rises and falls more than once."""

from collections.abc import Sequence


def is_saddle(heights: Sequence[float], tolerance: float = 0.0) -> bool:
    """Tell whether the heights of the faces round a corner, in order, have two or more peaks.

    Neighbouring heights that differ by no more than `tolerance` count as equal. Minus infinity may stand
    for a place without a face.
    """
    steps = [height - heights[index - 1] for index, height in enumerate(heights)]
    rises = [step > 0 for step in steps if abs(step) > tolerance]
    reversals = sum(rise != rises[index - 1] for index, rise in enumerate(rises))
    return reversals > 2

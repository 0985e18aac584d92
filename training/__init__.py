"""Private. Training of the roof-shape network, behind `roofnet train`. Needs the extra `train`."""

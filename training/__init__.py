"""Private. Training of the networks and the forest, behind `roofnet train`. Needs the extra `train`."""

"""Private. The segmentation of a roof's points into planes."""

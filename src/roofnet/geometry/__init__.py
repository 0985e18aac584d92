"""Private. Compiled kernels for distances, planes and outlines. They know nothing of buildings."""

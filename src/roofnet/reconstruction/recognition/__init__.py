"""Private. Point sampling, and the trained network that names a roof's shape."""

"""The trained network that proposes a roof's shape, and the sampling of points for it. Private."""

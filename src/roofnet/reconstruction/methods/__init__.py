"""Private. The ways to find a roof. Each ends in a `Roof`."""

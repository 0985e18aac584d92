"""Private. Point clouds: cut buildings and tiles."""

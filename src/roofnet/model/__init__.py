"""Private. The vocabulary: clouds, roofs, buildings, shapes and units."""

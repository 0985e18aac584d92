"""Private. From the points of a whole scene to its terrain, its classes and its buildings."""

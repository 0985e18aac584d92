"""Private. The outline of a roof, where no footprint gives it."""

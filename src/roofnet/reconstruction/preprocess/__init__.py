"""Private. From points as they were read to a `BuildingCloud`."""

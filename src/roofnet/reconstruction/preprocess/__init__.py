"""The first stage, which turns one building's points as they were read into a `BuildingCloud`. Private."""

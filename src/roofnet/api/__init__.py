"""The functions that `roofnet` exports. Each module is imported when one of its names is first used."""

"""A city model against a new survey: the shift between the two, and what has become of each building.

The folder is not called `update`, since that would hide the function `roofnet.update`.
"""

"""The files of an update: the old model sorted by place, and its copy with some buildings replaced."""

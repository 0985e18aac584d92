"""Private. The last stage: a finished model held against the whole scan, whatever made the model."""

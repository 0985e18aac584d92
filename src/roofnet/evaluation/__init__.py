"""Private. Scoring a model against points and reference roofs."""

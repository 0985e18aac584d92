"""Private. What a run keeps on disk until it has finished."""

"""Private. The trained models that ship with roofnet, each beside its card."""

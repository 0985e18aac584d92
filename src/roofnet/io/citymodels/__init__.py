"""Private. Reading and writing city models."""

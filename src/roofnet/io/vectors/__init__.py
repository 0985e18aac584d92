"""Private. Vector files."""

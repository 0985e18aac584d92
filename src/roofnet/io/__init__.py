"""Private. Reading and writing files."""

"""Private. Raster files."""

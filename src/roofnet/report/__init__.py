"""Private. One offline HTML page that shows a town in 3D."""

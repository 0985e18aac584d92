"""Private. The detection of roof planes, which all data-driven methods share."""

"""Private. Dormers and chimneys."""

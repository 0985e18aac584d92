"""Private. Dormers, chimneys and roof units: found over a roof, fitted, and seated on its solid."""

"""Private. Regularisation and repair of a roof's subdivision."""

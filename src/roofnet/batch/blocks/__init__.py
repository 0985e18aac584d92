"""Private. One square block of a scene: reading it, finding its buildings, and modelling them."""

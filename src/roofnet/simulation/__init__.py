"""Private. Made-up houses and an airborne scanner, for training, tests and the demo."""

"""Private. Roofs as templates: meshes that are deformed onto the points within linear constraints."""

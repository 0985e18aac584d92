"""Private. The stages that follow the buildings, and give a town its terrain and its textures."""

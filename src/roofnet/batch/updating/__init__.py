"""An update as a run: its stages, the examining of each block, and the rebuilding of what has changed."""

"""Private. The steps by which `scenes.py` plans a run over tiles, before any building is made."""

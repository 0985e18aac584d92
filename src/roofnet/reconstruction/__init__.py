"""Private. From the `Scan` of one building to its `Building`. Start reading at `pipeline.py`."""

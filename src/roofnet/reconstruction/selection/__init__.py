"""Private. The candidates that the methods offer, and the search for the one of lowest cost."""

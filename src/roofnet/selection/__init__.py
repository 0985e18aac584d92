"""Private. The one cost, and the search for the model that has the lowest."""

"""Private. Many buildings: the work on each, and the processes that share it."""

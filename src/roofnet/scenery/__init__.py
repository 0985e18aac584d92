"""Private. The ground that a town stands on, and the colours of its roofs and ground. All is in metres."""

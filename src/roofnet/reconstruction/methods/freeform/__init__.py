"""Private. Roofs of any form, from detected planes."""

"""Private. From a roof to a closed solid, and the checks of a solid's validity."""

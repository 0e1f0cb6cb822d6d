"""A researcher's own algorithms: finding them, telling their versions apart, and running them."""

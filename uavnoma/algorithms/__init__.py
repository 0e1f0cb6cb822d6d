"""The algorithms, and the one table that names them."""

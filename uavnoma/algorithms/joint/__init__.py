"""Our solver, which searches assignment and powers together."""

"""Running tasks in worker processes, and the store that keeps their answers."""

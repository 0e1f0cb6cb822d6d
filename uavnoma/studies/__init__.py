"""Algorithms compared over many random drops: definition, execution and statistics."""

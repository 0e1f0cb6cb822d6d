"""Sweeps, the result store and the worker pool."""

"""The release number, read by the build and written into every result."""

__version__ = "1.0.0"

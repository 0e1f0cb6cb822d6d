"""Importing users and UAV sites: upload, preview, and only then apply."""

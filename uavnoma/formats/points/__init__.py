"""Reading users and UAV sites from the files that people have."""

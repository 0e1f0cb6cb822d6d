"""The Plan page: from a file of users to a deployment."""

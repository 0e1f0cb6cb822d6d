"""All that a visitor is working on: what it holds, how it is stored, and how it is undone."""

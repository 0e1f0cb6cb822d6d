"""Each kind of file, opened as plain tables of cells."""

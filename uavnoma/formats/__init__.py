"""Point files in; tables and map layers out."""

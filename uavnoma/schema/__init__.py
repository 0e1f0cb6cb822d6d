"""How fields are declared, checked and written to JSON files."""

"""Writing a scenario and its allocation for spreadsheets and maps."""

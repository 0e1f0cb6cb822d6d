"""A proved ceiling on the efficiency of any allocation."""

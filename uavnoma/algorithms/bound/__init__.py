"""A proved ceiling on the efficiency of any allocation. Start reading at ceiling.py."""

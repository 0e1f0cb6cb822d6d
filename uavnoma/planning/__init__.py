"""Where the UAVs should hover, how many are needed, and whom a small fleet can serve."""

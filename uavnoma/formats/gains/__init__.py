"""Users' own channel gains, from NumPy, MATLAB and CSV files."""

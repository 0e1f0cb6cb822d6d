"""Functions from results to Plotly figures, for the dashboard, reports and docs."""

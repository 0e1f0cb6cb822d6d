"""The dashboard's entry point: `streamlit run app.py`."""

from uavnoma.dashboard.navigation import run_requested_page

run_requested_page()

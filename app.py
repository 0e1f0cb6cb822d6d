"""The dashboard's entry point: `streamlit run app.py`."""

import streamlit as st

from uavnoma.dashboard.navigation import run_requested_page
from uavnoma.dashboard.server import MIDDLEWARE, lifespan

if __name__ == "__main__":
    run_requested_page()
else:
    # Streamlit finds this assignment and imports the file once. It then runs it for each redraw.
    app = st.App(__file__, middleware=MIDDLEWARE, lifespan=lifespan)

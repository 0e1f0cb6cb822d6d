"""Widgets, page state and access. The only package that imports Streamlit."""

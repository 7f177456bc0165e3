"""The script that Streamlit runs."""

from capopt.app.page import draw

draw()

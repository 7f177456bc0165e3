"""The script that Streamlit runs."""

from capopt.app.page import draw
from capopt.app.showing import errors_shown

with errors_shown():
    draw()

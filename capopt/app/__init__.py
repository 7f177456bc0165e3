"""`capopt app`: the whole job in a browser, on Streamlit.

`server` starts Streamlit, which runs `script` again after every click. That draws the six `steps`
from one browser tab's `session`. Long work runs in `jobs`, and `showing` puts results on the page.
"""

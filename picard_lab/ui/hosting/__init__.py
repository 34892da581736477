"""How the server was started, where its files lie, and what Streamlit needs mended."""

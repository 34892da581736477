"""Pure functions from data to a Plotly figure or an image. No Streamlit."""

"""From files to exports, for the pages, the command and the worker alike. No Streamlit."""

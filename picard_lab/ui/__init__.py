"""The dashboard: a folder for each page, over what the pages share."""

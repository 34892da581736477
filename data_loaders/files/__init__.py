"""Finding files, telling their formats, and sorting them into recordings."""

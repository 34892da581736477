"""One request over every recording of a folder."""

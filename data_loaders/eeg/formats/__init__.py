"""One file a format. Each checks a header, and then lets MNE read the data."""

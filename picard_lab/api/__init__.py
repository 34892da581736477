"""The Python interface: `run_ica` and its `Analysis`."""

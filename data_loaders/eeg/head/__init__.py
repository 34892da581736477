"""The built-in `simulated-head`: an EEG in which every source has a place and a label."""

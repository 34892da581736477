"""EEG and MEG, through MNE."""

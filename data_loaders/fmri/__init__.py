"""fMRI."""

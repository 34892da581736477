"""fMRI, through nibabel and nilearn. ICA is spatial: voxels are the samples."""

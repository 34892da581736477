"""Find networks in a group's fMRI, and write their maps."""

import data_loaders
import picard_lab

# For your own data, give a list of paths or of nibabel images, one a subject.
scans = data_loaders.load_builtin("simulated-fmri")

analysis = picard_lab.run_ica(scans, recommended=True)
print(analysis)
print(analysis.components.sort_values("task", ascending=False).head())

for path in analysis.export("networks", ["maps.nii.gz", "time_courses.tsv"], overwrite=True):
    print("Wrote", path)

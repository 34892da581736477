"""Picard Lab as the ICA step of an MNE pipeline: a Raw goes in, and cleaned epochs come out."""

import mne

import data_loaders
import picard_lab

# A simulated recording stands in for yours, such as mne.io.read_raw("subject.edf").
raw = data_loaders.load_builtin("simulated-head").recording.to_mne()

analysis = picard_lab.run_ica(raw, recommended=True)
analysis = analysis.remove(labels=["eye blink"], threshold=0.8)
print(analysis)
print(analysis.components.query("excluded"))

# ICA is fitted above 1 Hz. Its unmixing holds in the lower band that evoked responses need.
cleaned = analysis.cleaned(band=(0.1, 40))
epochs = mne.Epochs(cleaned, tmin=-0.2, tmax=0.8, event_repeated="drop", verbose="error")
print(epochs.average())

"""The Picard Lab application. Its public interface is the `picard-lab` command, and this."""

import os
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from picard_lab.kinds.eeg.mne_ica import fit_mne_ica

__all__ = ["fit_mne_ica"]

# The kernels have threads of their own, and hold BLAS to one. For Apple's Accelerate that takes a
# variable, which must be set before NumPy loads it.
os.environ.setdefault("VECLIB_MAXIMUM_THREADS", "1")
# ONNX Runtime, which runs ICLabel, reports to its maker unless this is set before it loads. Every
# worker imports this package, on a cluster too.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")


def __getattr__(name: str) -> Any:
    if name == "fit_mne_ica":  # on demand, because MNE is slow to import
        from picard_lab.kinds.eeg.mne_ica import fit_mne_ica

        return fit_mne_ica
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

"""The Picard Lab application. Its public interface is the `picard-lab` command, and this."""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from picard_lab.api.analysis import Analysis
    from picard_lab.api.run import run_ica
    from picard_lab.kinds.eeg.mne_ica import fit_mne_ica

__all__ = ["Analysis", "fit_mne_ica", "run_ica"]
_MODULES = {"Analysis": "api.analysis", "fit_mne_ica": "kinds.eeg.mne_ica", "run_ica": "api.run"}

# The kernels have threads of their own, and hold BLAS to one. For Apple's Accelerate that takes a
# variable, which must be set before NumPy loads it.
os.environ.setdefault("VECLIB_MAXIMUM_THREADS", "1")
# ONNX Runtime, which runs ICLabel, reports to its maker unless this is set before it loads. Every
# worker imports this package, on a cluster too.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")


def __getattr__(name: str) -> Any:
    if name in _MODULES:  # on demand: NumPy must come after the above, and MNE is slow to import
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__

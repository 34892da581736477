"""Use Picard Lab as if the packages that are named had not been installed."""

import sys
from importlib import import_module
from pathlib import Path

import pytest

from tests.support.recordings import ROOT, shared_folder


def use(folder):
    import data_loaders
    from picard_lab.analysis.fitting import best_start
    from picard_lab.kinds import kind_of
    from picard_lab.model.analysis import AnalysisState
    from picard_lab.model.spec import FitOptions, FitSpec

    for path in sorted(ROOT.glob("picard_lab/**/[!_]*.py")):
        if path.name != "dashboard.py":  # the script itself
            import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))

    problem = data_loaders.load(shared_folder() / "eeg" / "S001R03.edf").prepare()
    few = {"n_components": 4, "max_iter": 3}
    fit, result = best_start(problem, FitSpec("picard"), FitOptions(**few), 1)
    suggestions = kind_of("eeg").suggest(AnalysisState(problem, result, fit))
    assert len(suggestions.components) == 4
    assert "pip install onnxruntime" in suggestions.caveats[0]
    with pytest.raises(ValueError, match=r"reference kernel needs.*pip install numexpr"):
        best_start(problem, FitSpec("picard"), FitOptions(kernel="reference", **few), 1)
    for name, package in [
        ("a.set", "pymatreader"),
        ("a.mat", "pymatreader"),
        ("a.wav", "soundfile"),
    ]:
        (folder / name).write_bytes(bytes(200))
        with pytest.raises(data_loaders.DataError, match=f"pip install {package}"):
            data_loaders.load(folder / name)


if __name__ == "__main__":
    sys.modules.update(dict.fromkeys(sys.argv[2:]))
    use(Path(sys.argv[1]))

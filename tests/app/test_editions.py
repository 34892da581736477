"""Recommended's advice is numbered, and what was made with one edition keeps it."""

import json

import numpy as np
import pytest

import data_loaders
import picard_lab
from picard_lab.analysis.workflow import resolve
from picard_lab.cli import main
from picard_lab.model.config import EDITION, Config
from picard_lab.store.study import Study
from tests.support.eeg import make_raw, saved


def test_the_first_edition_makes_the_choices_of_its_release(shared):
    """The figures are those of `fit --recommended --json` in release f55cf8e."""
    analysis = picard_lab.run_ica(shared / "eeg" / "eeglab_data.set", recommended=True, edition=1)
    assert analysis.result.trace.loss[-1] == pytest.approx(42.2538334, abs=1e-6)
    counts = analysis.components["label"].value_counts().to_dict()
    assert counts == {"brain": 19, "line noise": 9, "eye blink": 2, "other": 1}


@pytest.mark.parametrize(("flags", "edition"), [([], EDITION), (["--edition", "1"], 1)])
def test_the_summary_and_the_script_name_the_edition(tmp_path, capsys, flags, edition):
    path = saved(make_raw(), tmp_path / "a_raw.fif")
    flags = [*flags, "--recommended", "--exports", "reproduce.py", "--out", str(tmp_path / "out")]
    capsys.readouterr()
    assert main(["fit", str(path), *flags, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["edition"] == edition
    assert f"edition={edition}," in (tmp_path / "out" / "reproduce.py").read_text()


def test_a_study_keeps_the_edition_that_began_it(tmp_path):
    (folder := tmp_path / "in").mkdir()
    np.save(folder / "a.npy", np.random.default_rng(0).laplace(size=(3, 500)))
    words = ["study", str(folder), "--out", str(tmp_path / "out"), "--recommended"]
    words += ["--exports", "result.npz"]
    assert main([*words, "--edition", "1"]) == 0
    np.save(folder / "b.npy", np.random.default_rng(1).laplace(size=(3, 500)))
    assert main(words) == 0
    assert [run.spec.config.edition for run in Study(tmp_path / "out").runs().values()] == [1, 1]
    assert main([*words, "--edition", str(EDITION)]) == 1


def test_a_component_removed_by_number_is_named_by_its_peak(tmp_path, capsys):
    path = saved(make_raw(), tmp_path / "a_raw.fif")
    analysis = picard_lab.run_ica(path)
    peak = make_raw().ch_names[np.abs(analysis.result.mixing[:, 2]).argmax()]
    assert main(["fit", str(path), "--exclude", "2"]) == 0
    assert f"Removed IC 2: peak at {peak}" in capsys.readouterr().out


def test_an_edition_that_does_not_exist_is_refused():
    with pytest.raises(ValueError, match=f"`edition=99`.*from 1 to {EDITION}"):
        picard_lab.run_ica(data_loaders.load_builtin("waveforms"), edition=99)


def test_too_few_electrodes_to_average_are_never_told_to(shared):
    path = shared / "formats" / "muse_lsl_P300.csv"
    analysis = picard_lab.run_ica(path, recommended=True)
    assert any("too few to average" in note for note in analysis.notes)
    assert "average-referenced" in (page := analysis._repr_html_())
    assert "reference=" not in page


@pytest.mark.parametrize(
    ("keywords", "limit"), [({}, 1500), ({"edition": 1}, 500), ({"max_iter": 500}, 500)]
)
def test_the_second_edition_allows_more_iterations_unless_a_limit_is_given(keywords, limit):
    config, _ = resolve(data_loaders.load(make_raw()), Config.of({"recommended": True, **keywords}))
    assert config.fit_options.max_iter == limit

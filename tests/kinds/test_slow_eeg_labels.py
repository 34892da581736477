"""EEG that is sampled too slowly for ICLabel is still labelled."""

import pytest

from picard_lab.analysis.components import suggested_labels
from tests.support.eeg import analysed, make_raw, prepared, saved


@pytest.mark.parametrize("rate", [50, 80, 99.5, 100])
def test_iclabel_is_asked_only_at_rates_that_it_can_take(rate, tmp_path):
    problem = prepared(saved(make_raw(rate=rate), tmp_path / "slow_raw.fif"))
    suggestions = suggested_labels(analysed(problem, max_iter=5))
    assert len(suggestions.components) == 8
    assert (suggestions.model == "ICLabel") == (rate >= 100)
    assert ("100 Hz or more" in " ".join(suggestions.caveats)) == (rate < 100)

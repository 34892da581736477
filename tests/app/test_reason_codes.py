"""Logic reads codes, and what was stored as sentences alone gains them."""

import json
from dataclasses import replace

import numpy as np
import pytest

from data_loaders.eeg import channel_roles
from data_loaders.roles import Reason
from picard_lab.kinds.eeg.interpolation import interpolated_names
from picard_lab.store.snapshot import snapshot_of
from tests.support.eeg import make_raw, prepared, saved


@pytest.fixture
def faulty(tmp_path):
    raw = make_raw()
    raw[3, :] = 0.0
    raw[4, :1200] = np.nan
    raw.info["bads"] = ["C3"]
    return saved(raw, tmp_path / "a_raw.fif")


def without_field(snapshot, field):
    """As a release wrote it."""

    def dropped(entries):
        return {name: value for name, value in entries.items() if name != field}

    tree = json.dumps(json.loads(snapshot.tree, object_hook=dropped)).encode()
    assert len(tree) < len(snapshot.tree)
    return replace(snapshot, tree=tree)


def test_reworded_evidence_changes_no_decision(faulty, monkeypatch):
    monkeypatch.setattr(channel_roles, "_LEFT_OUT", dict.fromkeys(Reason, "reworded"))
    problem = prepared(faulty, find_bad_channels=True)
    assert problem.roles[3].evidence == "reworded"
    assert "C4" in problem.resolved["bad_channels"]
    assert interpolated_names(problem) == ["C3", "C4", "Cz"]


def test_stored_roles_without_codes_gain_them(faulty):
    problem = prepared(faulty, roles={"O1": "not used"}, reference="T7")
    stored = without_field(snapshot_of(problem), "reason").problem(problem.matrix, None)
    assert stored.roles == problem.roles
    assert interpolated_names(stored) == ["C3", "C4", "Cz"]

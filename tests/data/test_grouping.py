"""Which recordings are of one subject or session, and when their paths do not tell."""

import pytest

from data_loaders.files.grouping import group_recordings
from picard_errors import UserError


def sets_of(groups, level="subject", pattern=""):
    """`groups` are words of names that belong together. They are given in another order."""
    names = sorted(name for group in groups for name in group.split())
    found = group_recordings(names, level, pattern)
    return {frozenset(n for n in names if found[n] == label) for label in found.values()}


def expected(groups):
    return {frozenset(group.split()) for group in groups}


@pytest.mark.parametrize(
    "groups",
    [
        ["Subject00_1.edf Subject00_2.edf", "Subject01_1.edf Subject01_2.edf", "Subject10_1.edf"],
        ["S001R03.edf S001R04.edf", "S002R03.edf"],
        ["S001/S001R03.edf S001/S001R04.edf", "S002/S002R03.edf S002/S002R04.edf"],
        ["S001R03.edf S001R04.edf", "eeglab_data.set"],
        [
            "sub-01/ses-a/sub-01_ses-a_task-x_eeg.edf sub-01/ses-b/sub-01_ses-b_task-y_eeg.edf",
            "sub-010/eeg/sub-010_task-x_run-1_eeg.edf",
        ],
        ["sub-01/meg/sub-01_task-a_meg.fif", "sub-01/meg/sub-01_task-noise_meg.fif"],
        ["swrsub-a_task-x_bold.nii swrsub-a_task-y_bold.nii", "swrsub-b_task-x_bold.nii"],
        ["sub-anna/one.edf sub-anna/other.edf", "sub-ben/one.edf"],
        ["rest/subj_1.set oddball/subj_1.set", "rest/subj_2.set"],
        ["p01_1.vhdr P01_2.vhdr", "p02_1.vhdr"],
        ["patient1_a.edf patient1_b.edf", "subject1_a.edf"],
        ["anna_rest_raw.fif anna_run2_raw.fif", "ben_rest_raw.fif"],
        ["anna/run1.edf anna/run2.edf", "ben/run1.edf"],
        ["rest/anna.edf task/anna.edf", "rest/ben.edf"],
        ["Иванов_day1.edf Иванов_day2.edf", "Петров_day1.edf"],
        ["run1.edf run2.edf"],
    ],
)
def test_subjects_are_told_from_paths(groups):
    assert sets_of(groups) == expected(groups)


@pytest.mark.parametrize(
    "names",
    [
        "anna.edf ben.edf",
        "rest_01.edf rest_02.edf",
        "control_1.edf control_2.edf",
        "controls/1.edf controls/2.edf",
        "P300_01.edf P300_02.edf",
        "s1_anna.edf s1_ben.edf",
        "anna/s1.edf ben/s1.edf",
        "r01_rest.edf r02_rest.edf",
        "young/subject1.edf old/subject1.edf",
        "ds1/sub-01/eeg/sub-01_task-a_eeg.edf ds2/sub-01/eeg/sub-01_task-a_eeg.edf",
    ],
)
def test_names_that_may_be_of_different_people_are_refused_with_a_remedy(names):
    with pytest.raises(UserError, match=r"cannot be told.*`join_pattern`"):
        sets_of([names])


@pytest.mark.parametrize(
    "groups",
    [
        [
            "sub-1/ses-a/sub-1_ses-a_run-1_eeg.edf sub-1/ses-a/sub-1_ses-a_run-2_eeg.edf",
            "sub-1/ses-b/sub-1_ses-b_run-1_eeg.edf",
            "sub-2/ses-a/sub-2_ses-a_run-1_eeg.edf",
            "sub-3_task-a_eeg.edf sub-3_task-b_eeg.edf",
        ],
        ["anna_day1_rest.edf anna_day_1_task.edf", "anna_day2_rest.edf", "ben_day1_rest.edf"],
        ["subject1/pre/a.edf subject1/pre/b.edf", "subject1/post/a.edf"],
    ],
)
def test_sessions_are_told_from_paths(groups):
    assert sets_of(groups, "session") == expected(groups)


def test_plain_names_without_a_session_are_refused_for_sessions():
    with pytest.raises(UserError, match=r"Subject00_1.edf names no session. Set `join='subject'`"):
        sets_of(["Subject00_1.edf Subject00_2.edf"], "session")


def test_a_pattern_overrules_the_guess():
    groups = ["x_anna_1.edf y_anna_2.edf", "x_ben_1.edf"]
    assert sets_of(groups, pattern="_([a-z]+)_") == expected(groups)
    assert sets_of(groups, "session", "[a-z]{3,}(?=_)") == expected(groups)
    with pytest.raises(UserError, match=r"finds nothing in x_ben_1\.edf"):
        sets_of(groups, pattern="anna")
    with pytest.raises(UserError, match="no regular expression"):
        sets_of(groups, pattern="(")

"""What a recording holds beside its values, of which each format keeps a part."""

from collections.abc import Sequence

from data_loaders.eeg.montages import has_position
from data_loaders.eeg.recording import Recording
from data_loaders.eeg.trials import Mark, marks_of
from data_loaders.wording import listed


def marks_in(recording: Recording) -> list[Mark]:
    """Every event, timed from the first sample, with epochs end to end."""
    if (trials := recording.trials) is None:
        return marks_of(recording.annotations)
    length, rate = recording.n_samples // len(trials.events), recording.rate
    return [
        Mark(at * length / rate + mark.onset - trials.tmin, mark.duration, mark.text, mark.fields)
        for at, own in enumerate(trials.marks_within(length, rate))
        for mark in own
    ]


def not_kept(recording: Recording, but: Sequence[str]) -> list[str]:
    """A sentence on what this recording has, `but` for the parts that the format keeps."""
    lost = [text for part, text in _parts(recording).items() if text and part not in but]
    return [f"Not kept: {'; '.join(lost)}."] if lost else []


def _parts(recording: Recording) -> dict[str, str | None]:
    info, trials = recording.info, recording.trials
    annotations = recording.annotations if trials is None else trials.annotations
    fields = list(dict.fromkeys(name for mark in marks_in(recording) for name in mark.fields))
    person = (info["subject_info"] or {}).values()
    present = {
        "types": (set(recording.types) != {"eeg"}, "the channels' types"),
        "bads": (info["bads"], f"the marks of the bad channels ({listed(info['bads'])})"),
        "positions": (has_position(info).any(), "the sensors' positions"),
        "coils": (recording.rows_of(["mag", "grad"]), "the MEG coils' geometry"),
        "projectors": (info["projs"] or info["comps"], "the projectors and compensation"),
        "date": (info["meas_date"], "the date"),
        "subject": (
            any(str(each) not in ("X", "0", "") for each in person),
            "the subject's details",
        ),
        "start": (
            recording.first_sample and trials is None,
            f"the first sample's number ({recording.first_sample:,})",
        ),
        "fields": (fields, f"the events' fields ({listed(fields)})"),
        "channels": (
            annotations is not None and any(map(len, annotations.ch_names)),
            "the channels that annotations refer to",
        ),
        "metadata": (trials and trials.metadata is not None, "the epochs' metadata"),
        "log": (
            trials,
            "the epochs' places in the original recording, and any baseline period or drop log",
        ),
    }
    return {part: text if is_there else None for part, (is_there, text) in present.items()}

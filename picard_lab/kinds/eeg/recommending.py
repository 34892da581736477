"""What an expert would choose for EEG and MEG. `prepare` does the searching."""

from collections.abc import Mapping
from typing import Any

from data_loaders.eeg import references, scalp
from data_loaders.eeg.dataset import EegDataset
from data_loaders.eeg.original_reference import find_original_reference
from data_loaders.roles import Reason, Role
from picard_lab.kinds.eeg.megnet import N_COMPONENTS
from picard_lab.model.contract import WHY_ADAPTIVE, Recommendation

_LOW_PASS, _RATE = 100.0, 250.0
_MAX_ITER = 1500  # two minutes of 64 channels took over 500
_LONG = 25_000_000  # values

Advice = dict[str, tuple[Any, str]]  # for each option, its value and why


def recommend(dataset: EegDataset, options: Mapping[str, Any], edition: int) -> Recommendation:
    if isinstance(read := dataset.with_options(options), EegDataset):  # a table, at the rate given
        dataset = read
    advice: Advice = {
        "find_bad_channels": (
            True,
            "Any flat, noisy, uncorrelated or bridged channel is left out.",
        ),
        **_reference(dataset, options, edition),
        **_band(dataset, options),
        **(_second_edition(options) if edition > 1 else {}),
        "find_bad_spans": (True, "Any span of extreme amplitude is left out, and blinks are kept."),
        "solver": (None, WHY_ADAPTIVE),
        "labels": (None, "A model suggests a label for each component, and removes nothing."),
    }
    if not {"mag", "grad"} & set(dataset.recording.types):
        return Recommendation.of(advice, max_iter=_MAX_ITER if edition > 1 else None)
    reason = f"Unless you set a number, {N_COMPONENTS} components, as MEGnet expects."
    return Recommendation.of(advice | {"components": (None, reason)}, most_components=N_COMPONENTS)


def _reference(dataset: EegDataset, options: Mapping[str, Any], edition: int) -> Advice:
    recording = dataset.recording
    roles = dataset.roles(**{**options, "reference": None, "find_bad_channels": False})
    fitted = {e.name for e in roles if e.role is Role.signal and e.reason is not Reason.pair}
    rows = [row for row in recording.rows_of(["eeg"]) if recording.names[row] in fitted]
    if not rows or "average" not in dataset.choices()["reference"]:
        return {}
    eyes = scalp.eye_leads(recording, rows) if edition > 1 else []
    rows = [row for row in rows if row not in eyes] or rows
    if reason := references.why_not_averaged([recording.names[row] for row in rows]):
        return {"reference": (None, reason)}
    advice: Advice = {"reference": ("average", "The average reference, which ICLabel expects.")}
    if eyes and options.get("reference", "average") == "average":
        advice["skip_eye_leads"] = True, "Eye leads off the scalp stay out of the average."
    if options.get("reference", "average") and (found := find_original_reference(recording, rows)):
        told = f"{found.name}, the original reference, is"
        advice["add_reference"] = (
            (None, f"{told} not restored: {found.objection}.")
            if found.objection
            else (found.name, f"{told} restored first.")
        )
    return advice


def _second_edition(options: Mapping[str, Any]) -> Advice:
    reason = "No filter runs across a jump in the values, and dropouts are left out."
    advice: Advice = {"find_discontinuities": (True, reason)}
    if options.get("find_bad_channels", True):
        reason = "Bad channels are also sought after a robust reference, and in each run."
        advice["robust_search"] = True, reason
    if not (options.get("notch") or options.get("mains")):
        advice["find_mains"] = True, "Mains hum is subtracted, if the spectrum shows it."
    return advice


def _band(dataset: EegDataset, options: Mapping[str, Any]) -> Advice:
    recording = dataset.recording
    advice: Advice = {"high_pass": (1.0, "A high-pass at 1 Hz, since slow drift harms ICA.")}
    rate = options.get("resample") or recording.rate
    if rate <= 2:
        return {"high_pass": (0.0, "No high-pass, since the rate is too low for one at 1 Hz.")}
    if not {"eeg", "mag", "grad"} & set(recording.types):  # intracranial signals reach higher
        return advice
    is_open = recording.info["lowpass"] > _LOW_PASS > (options.get("high_pass") or 0)
    if is_open and rate > 2.1 * _LOW_PASS:
        advice["low_pass"] = _LOW_PASS, "A low-pass at 100 Hz, as the labelling models expect."
    is_narrow = (options.get("low_pass", _LOW_PASS) or rate) <= _LOW_PASS
    is_long = dataset.n_values > _LONG and recording.rate >= 1.5 * _RATE
    if is_long and is_narrow and (options.get("notch") or 0) < _LOW_PASS:
        advice["resample"] = (
            _RATE,
            "This long recording is fitted at 250 Hz, which holds that band.",
        )
    return advice

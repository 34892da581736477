"""How a recording can be prepared."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from data_loaders.options import Options, by_name, choice, flag, names, number, spans


@dataclass(frozen=True)
class EegOptions(Options):
    advanced = (
        *("resample", "start", "stop", "add_reference", "channel_types", "channels"),
        "skip_bad_spans",
        "bad_spans",
        "discontinuities",
        "electrode_names",
        *("mains", "robust_search", "skip_eye_leads"),
    )

    high_pass: float | None = number(
        1.0, 0, 1000, "High-pass (Hz)", "Removes slow drift, which harms ICA. Empty for none."
    )
    low_pass: float | None = number(
        None, 0, 100_000, "Low-pass (Hz)", "Removes what is faster than this. Empty for none."
    )
    notch: float | None = number(
        None, 10, 1000, "Notch (Hz)", "Removes mains hum, at 50 or 60 Hz, and its harmonics."
    )
    resample: float | None = number(
        None,
        1,
        100_000,
        "Resample (Hz)",
        "A lower rate fits faster. Empty keeps the file's.",
        empty="the file's",
    )
    start: float | None = number(
        None,
        0,
        1e7,
        "Start (s)",
        "Use the data from here on. Runs and epochs count end to end.",
        empty="the start",
    )
    stop: float | None = number(
        None,
        0,
        1e7,
        "Stop (s)",
        "Use the data up to here. Runs and epochs count end to end.",
        empty="the end",
    )
    reference: str | None = choice(
        "EEG reference",
        "The average of the fitted electrodes, the mastoids, another pair, or one electrode. "
        "Empty keeps the file's.",
        empty="the file's",
    )
    montage: str | None = choice(
        "Montage",
        "Electrode positions, for the maps. Empty uses the file's, or else those that the names "
        "imply. To use your own, open its file with the recording.",
    )
    channel_types: Sequence[str] | None = names(
        "Channel types", "Fit only these types. Empty for all EEG and MEG sensors."
    )
    channels: Sequence[str] | None = names(
        "Channels", "Fit only these channels, of any type. Empty for all EEG and MEG sensors."
    )
    bad_channels: Sequence[str] | None = names(
        "Bad channels",
        "Leave these out, beside those that the file marks as bad.",
        empty="the file's",
    )
    skip_bad_spans: bool = flag(
        True, "Leave out bad spans", 'Spans whose annotation starts with "bad" are not fitted.'
    )
    bad_spans: Sequence[Sequence[float]] | None = spans(
        "Bad spans (s)",
        "Leave these out, as in 12-14.5, 80-82, in seconds from the start of the file. You can "
        "also drag over the traces.",
    )
    add_reference: str | None = choice(
        "Original reference",
        "The electrode that the others were measured against, if the file does not hold it. It is "
        "restored as zeros, and the new reference gives it its signal.",
        empty="not restored",
    )
    find_bad_channels: bool = flag(
        False, "Find bad channels", "Leaves out flat, noisy, uncorrelated and bridged channels."
    )
    find_bad_spans: bool = flag(
        False, "Find bad spans", "Leaves out high-amplitude spans. Blinks are kept."
    )
    discontinuities: Sequence[Sequence[float]] | None = spans(
        "Discontinuities (s)",
        "Breaks that the file does not mark, as in 20-32, 45-45.001. No filter runs across their "
        "ends, and what lies between is annotated as bad.",
    )
    find_discontinuities: bool = flag(
        False, "Find discontinuities", "Finds where most channels jump, or are flat, at once."
    )
    mains: float | None = number(
        None,
        10,
        1000,
        "Mains (Hz)",
        "Subtracts the hum at this frequency and its harmonics. Unlike a notch, it works in short "
        "epochs and up to the ends of a run.",
        empty="not removed",
    )
    find_mains: bool = flag(
        False, "Find the mains", "Subtracts the hum at 50 or 60 Hz, if the spectrum shows it."
    )
    robust_search: bool = flag(
        False,
        "Robust search",
        "Also seeks bad channels without the mains, after a robust reference, and in each run.",
    )
    skip_eye_leads: bool = flag(
        False,
        "Leave out eye leads",
        "Channels that are named EOG and have no position are neither fitted nor averaged.",
    )
    electrode_names: str | Sequence[str] | Mapping[str, str] | None = by_name(
        "Electrode names",
        "The sites of electrodes that the file only numbers: one for each, as in Fp1, Fp2, C3; "
        "pairs, as in Ch1=Fp1, Ch2=Fp2; or a headset's layout, such as openbci-cyton.",
        empty="the file's",
    )


def named_as_in_file(options: Mapping[str, Any], captions: Mapping[str, str]) -> dict[str, Any]:
    """With the file's own name for each channel that is given by its caption."""
    in_file, found = {caption: name for name, caption in captions.items()}, dict(options)

    def whole(name: Any) -> Any:
        return in_file.get(name, name) if isinstance(name, str) else name

    for key in options.keys() & ("channels", "bad_channels", "reference", "roles"):
        if isinstance(value := options[key], Mapping):
            found[key] = {whole(name): role for name, role in value.items()}
        else:
            found[key] = (
                list(map(whole, value)) if isinstance(value, list | tuple) else whole(value)
            )
    return found

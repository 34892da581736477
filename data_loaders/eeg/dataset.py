"""From a recording to the matrix for ICA."""

from dataclasses import dataclass

import mne

from data_loaders.dataset import Array, Dataset, Problem
from data_loaders.options import Options, number


@dataclass(frozen=True)
class EegOptions(Options):
    high_pass: float | None = number(
        1.0, 0, 1000, "High-pass (Hz)", "Removes slow drift, which harms ICA. Empty for none."
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class EegProblem(Problem):
    kind = "eeg"

    info: mne.Info  # of the matrix's rows


@dataclass(eq=False, kw_only=True)
class EegDataset(Dataset):
    kind = "eeg"
    options = EegOptions

    raw: mne.io.BaseRaw
    true_sources: Array | None = None
    true_mixing: Array | None = None

    def _prepare(self, options: EegOptions) -> Problem:
        raw, notes, sources = self.raw.copy().pick("eeg"), [], self.true_sources
        rate = raw.info["sfreq"]
        if options.high_pass:
            raw.filter(options.high_pass, None, verbose="error")
            notes.append(f"High-passed at {options.high_pass:g} Hz.")
            if sources is not None:
                sources = mne.filter.filter_data(
                    sources, rate, options.high_pass, None, verbose="error"
                )
        return EegProblem(
            matrix=raw.get_data(),
            signal_names=raw.ch_names,
            notes=notes,
            sample_rate=rate,
            info=raw.info,
            true_sources=sources,
            true_mixing=self.true_mixing,
        )

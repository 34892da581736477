"""Where a component's power lies."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks, welch

from picard_core.arrays import Array

MAINS = (50, 60)
_LINE_WIDTH = 1.5  # Hz to either side, which also covers a notch
_RHYTHMS = (5.0, 30.0)


@dataclass(frozen=True)
class SpectralShape:
    """All but `mains_share` leave out the mains, so a notch does not change them."""

    mains: int  # in Hz
    mains_share: float  # of the power, in that line and its harmonics
    slow_share: float  # below 5 Hz, of that below 30 Hz
    fast_share: float  # above 20 Hz
    slope: float  # of log power on log frequency, from 7 to 45 Hz. NaN if the band lacks those.
    rhythm: float  # the frequency of the highest peak from 5 to 30 Hz
    rhythm_decibels: float  # above the spectrum on both sides


def spectral_shape(signal: Array, rate: float, highest: float) -> SpectralShape:
    """`highest` is the upper edge of the band that the signal holds."""
    hz, power = welch(signal, rate, nperseg=min(len(signal), round(2 * rate)))
    hz, power = hz[1:], power[1:] + 1e-12 * power.max() + 1e-300
    excess = {line: float(np.sum(power - _without_lines(hz, power, line))) for line in MAINS}
    mains = max(MAINS, key=excess.__getitem__)
    mains_share = max(0.0, excess[mains] / power.sum())
    for line in MAINS:
        power = _without_lines(hz, power, line)
    band = (hz >= 7) & (hz <= min(45, highest))
    has_band = min(highest, hz[-1]) >= 28
    slope = np.polyfit(np.log(hz[band]), np.log(power[band]), 1)[0] if has_band else np.nan
    return SpectralShape(
        mains,
        mains_share,
        float(power[hz < 5].sum() / power[hz < 30].sum()),
        float(power[hz > 20].sum() / power.sum()),
        float(slope),
        *_rhythm(hz[hz <= highest], power[hz <= highest]),
    )


def _without_lines(hz: Array, power: Array, line: int) -> Array:
    is_line = np.abs(hz - line * np.maximum(np.round(hz / line), 1)) <= _LINE_WIDTH
    return np.asarray(np.interp(hz, hz[~is_line], power[~is_line]))


def _rhythm(hz: Array, power: Array) -> tuple[float, float]:
    """A peak counts by its height over the 1/f trend, on which it may be a mere shoulder."""
    band = (hz >= 2) & (hz <= 40)
    if band.sum() < 8:
        return 0.0, 0.0
    hz, decibels = hz[band], 10 * np.log10(gaussian_filter1d(power, 1.0)[band])
    flat = decibels - np.polyval(np.polyfit(np.log(hz), decibels, 1), np.log(hz))
    peaks, found = find_peaks(flat, prominence=0, wlen=max(3, round(10 / (hz[1] - hz[0]))))
    heights = found["prominences"] * ((hz[peaks] >= _RHYTHMS[0]) & (hz[peaks] <= _RHYTHMS[1]))
    if not heights.any():
        return 0.0, 0.0
    return float(hz[peaks[heights.argmax()]]), float(heights.max())

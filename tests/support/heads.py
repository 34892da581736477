"""Known artefacts over known brain signal, from a generator other than the built-in head's.

Conductivities, electrode places, dipoles and sizes are drawn anew for each seed. There are more
brain sources than any cap has electrodes. For half of the seeds, the blinks, the heartbeat and the
muscles' bursts are taken from the shared recordings.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import mne
import numpy as np
from scipy.stats import kurtosis

import data_loaders
import picard_core
from data_loaders.eeg.channels import make_montage
from tests.support.recordings import shared_folder

RATE = 250
ARTEFACTS = ("eye blink", "heart beat", "muscle artifact")
CAPS = {
    8: ["Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2"],
    19: [
        "Fp1",
        "Fp2",
        "F7",
        "F3",
        "Fz",
        "F4",
        "F8",
        "T7",
        "C3",
        "Cz",
        "C4",
        "T8",
        "P7",
        "P3",
        "Pz",
        "P4",
        "P8",
        "O1",
        "O2",
    ],
    32: mne.channels.make_standard_montage("biosemi32").ch_names,
    64: mne.channels.make_standard_montage("biosemi64").ch_names,
}
LENGTHS = (30, 90, 180)  # seconds
N_DIPOLES = 100


def draw_head(seed):
    """Any 24 seeds in a row hold every combination once."""
    courses = ("simulated", "real")[seed // 12 % 2]
    return Head(seed, list(CAPS)[seed % 4], LENGTHS[seed % 3], courses)


@dataclass(frozen=True)
class Head:
    seed: int
    n_channels: int
    seconds: int
    courses: str

    @cached_property
    def info(self):
        """With the template's positions, while the electrodes lie a few millimetres off."""
        info = mne.create_info(CAPS[self.n_channels], RATE, "eeg")
        return info.set_montage(make_montage("colin27_1020"))

    @cached_property
    def _signals(self):
        rng, n = np.random.default_rng(self.seed), self.seconds * RATE
        maps = draw_maps(rng, self.info.ch_names)
        draw = draw_real if self.courses == "real" else draw_simulated
        blinks, heart, muscles = draw(rng, n)
        brain = maps["brain"] @ draw_brain(rng, n)
        eyes = np.outer(maps["blinks"], rng.uniform(80, 250) * blinks)
        eyes += np.outer(maps["glances"], rng.uniform(30, 90) * draw_glances(rng, n))
        signals = {
            "brain": rng.uniform(8, 16) * brain / brain.std() + rng.normal(0, 0.7, brain.shape),
            "eye blink": eyes,
            "heart beat": np.outer(maps["heart"], rng.uniform(15, 50) * heart),
            "muscle artifact": maps["muscles"] @ (rng.uniform(6, 20, (2, 1)) * muscles),
        }
        hum = np.sin(2 * np.pi * rng.choice([50, 60]) * np.arange(n) / RATE)
        mains = np.outer(rng.lognormal(0, 0.5, len(brain)), rng.choice([0, 5]) * hum)
        return signals, mains

    def _raw(self, microvolts):
        return mne.io.RawArray(1e-6 * microvolts, self.info.copy(), verbose="error")

    def recording(self):
        signals, mains = self._signals
        return self._raw(sum(signals.values()) + mains)

    def parts(self):
        """The brain and each artefact alone, from 1 to 100 Hz."""
        signals = self._signals[0].items()
        return {name: self._raw(each).filter(1, 100, verbose="error") for name, each in signals}


def draw_maps(rng, names):
    """By a four-shell sphere. Each artefact's map is 1 at its peak on the largest cap."""
    info = mne.create_info(CAPS[64], RATE, "eeg").set_montage(make_montage("colin27_1020"))
    for channel in info["chs"]:
        channel["loc"][:3] += rng.normal(0, 0.004, 3)
    electrodes = np.array([channel["loc"][:3] for channel in info["chs"]])

    def gains(directions, depths, **shells):
        head = mne.make_sphere_model("auto", "auto", info, verbose="error", **shells)
        directions = directions / np.linalg.norm(directions, axis=1, keepdims=True)
        places = head["r0"] + head.radius * np.reshape(depths, (-1, 1)) * directions
        space = mne.setup_volume_source_space(pos={"rr": places, "nn": directions}, verbose="error")
        forward = mne.make_forward_solution(info, None, space, head, meg=False, verbose="error")
        return forward["sol"]["data"].reshape(64, -1, 3).astype(float), directions

    upward = rng.standard_normal((N_DIPOLES, 3))
    upward[:, 2] = np.abs(upward[:, 2]) - 0.2
    sigmas = (0.33, 1.0, 0.33 / rng.uniform(15, 80), 0.33)
    gain, outward = gains(upward, rng.uniform(0.5, 0.82, N_DIPOLES), sigmas=sigmas)
    brain = np.einsum("edk,dk->ed", gain, outward + 0.5 * rng.standard_normal(outward.shape))
    outer = np.array([[-0.35, 0.85, -0.4], [0.35, 0.85, -0.4], [-1, 0.1, -0.15], [1, -0.3, -0.15]])
    outer += rng.normal(0, [[0.03], [0.03], [0.15], [0.15]], outer.shape)
    no_skull = {"relative_radii": (0.97, 0.98, 0.99, 1.0), "sigmas": (0.33, 0.4, 0.2, 0.33)}
    gain, _ = gains(outer, rng.uniform(0.8, 0.9, 4), **no_skull)
    eyes = gain[:, 0] + gain[:, 1]
    maps = {
        "blinks": eyes @ [0, rng.uniform(0.2, 0.9), 1],
        "glances": eyes @ [1, 0, 0],
        "heart": (electrodes - electrodes.mean(axis=0)) @ rng.normal([-0.8, -0.5, -0.3], 0.25),
        "muscles": np.einsum("edk,dk->ed", gain[:, 2:], rng.standard_normal((2, 3))),
    }
    maps = {name: each / np.abs(each).max(axis=0) for name, each in maps.items()} | {"brain": brain}
    return {name: each[[CAPS[64].index(site) for site in names]] for name, each in maps.items()}


def shaped_noise(rng, n, gain):
    """At unit variance. `gain` is given the frequencies."""
    spectrum = np.fft.rfft(rng.standard_normal(n)) * gain(np.fft.rfftfreq(n, 1 / RATE))
    noise = np.fft.irfft(spectrum, n)
    return noise / noise.std()


def slow_noise(rng, n, hz):
    return shaped_noise(rng, n, lambda f: np.exp(-((f / hz) ** 2)))


def draw_brain(rng, n):
    rows, alpha = [], rng.uniform(8.5, 11.5)
    for index in range(N_DIPOLES):
        slope, peak = rng.uniform(0.55, 0.9), rng.choice([6, alpha, alpha, 20]) + rng.normal(0, 0.4)
        background = shaped_noise(rng, n, lambda f, slope=slope: (1 + f) ** -slope)
        rhythm = shaped_noise(rng, n, lambda f, peak=peak: np.exp(-(((f - peak) / 1.3) ** 2)))
        rhythm *= rng.exponential(0.5) * np.exp(0.6 * slow_noise(rng, n, 0.5))
        rows.append(
            (background * np.exp(0.25 * slow_noise(rng, n, 0.3)) + rhythm) / (3 + index) ** 0.7
        )
    return np.array(rows)


def pulses(rng, n, gaps, shape):
    time, signal = np.arange(n) / RATE, np.zeros(n)
    for onset in np.cumsum(gaps)[np.cumsum(gaps) < time[-1]]:
        near = np.abs(time - onset) < 2
        signal[near] += rng.lognormal(0, 0.1) * shape(time[near] - onset)
    return signal


def bump(t, centre, width):
    return np.exp(-(((t - centre) / width) ** 2) / 2)


def draw_glances(rng, n):
    def look(t):
        return (
            rng.choice([-1, 1])
            * (np.tanh(t / 0.02) - np.tanh((t - rng.uniform(0.3, 1.5)) / 0.02))
            / 2
        )

    return pulses(rng, n, 2 + rng.exponential(rng.uniform(2, 6), 200), look)


def draw_simulated(rng, n):
    closing, interval, t_wave = (
        rng.uniform(0.035, 0.07),
        60 / rng.uniform(50, 100),
        rng.uniform(0.1, 0.4),
    )

    def blink(t):
        return bump(t, 0, np.where(t < 0, closing, 1.8 * closing))

    def beat(t):
        return bump(t, 0, 0.012) - 0.35 * bump(t, 0.03, 0.013) + t_wave * bump(t, 0.25, 0.05)

    breathing = (
        1 + rng.uniform(0.02, 0.08) * np.sin(1.5 * np.arange(400)) + rng.normal(0, 0.02, 400)
    )
    muscles = [
        shaped_noise(rng, n, lambda f: f**2 / (f**2 + rng.uniform(15, 40) ** 2))
        * np.exp(rng.uniform(0.3, 1) * slow_noise(rng, n, 0.5))
        for _ in range(2)
    ]
    return (
        pulses(rng, n, 0.5 + rng.exponential(rng.uniform(2, 6), 400), blink),
        pulses(rng, n, interval * breathing, beat),
        muscles / np.std(muscles, axis=1, keepdims=True),
    )


def draw_real(rng, n):
    def stretch(courses):
        course = courses[rng.integers(len(courses))]
        return np.take(course, rng.integers(len(course)) + np.arange(n), mode="wrap")

    blinks, hearts, muscles = real_courses()
    return stretch(blinks), stretch(hearts), np.array([stretch(muscles), stretch(muscles)[::-1]])


@cache
def real_courses():
    """Blinks and heartbeats with peaks near 1, and muscle at unit variance.

    Blinks and muscle are components, picked by a rule and filtered so that little brain is left.
    """

    def at_our_rate(signal, rate, low, high):
        signal = mne.filter.filter_data(signal, rate, low, high, verbose="error")
        return mne.filter.resample(signal, up=RATE / rate, npad="auto", verbose="error")

    def by_peaks(signal):
        signal = signal * np.sign(np.mean((signal - signal.mean()) ** 3))
        return signal / np.quantile(signal, 0.997)

    blinks, hearts, muscles = [], [], []
    for path in sorted(shared_folder().glob("eeg/S001R*.edf")):
        problem = data_loaders.load(path).prepare(notch=60)
        result = picard_core.fit(problem.matrix, n_components=25, tol=1e-4)
        sources, rate = result.sources(problem.matrix), problem.sample_rate
        peaks = [problem.signal_names[row] for row in np.abs(result.mixing).argmax(axis=0)]
        frontal = [index for index, name in enumerate(peaks) if name.startswith("Fp")]
        blink = max(
            frontal, key=lambda index: kurtosis(sources[index]) * result.mixing[:, index].std()
        )
        blinks.append(by_peaks(at_our_rate(sources[blink], rate, None, 15)))
        fast = np.diff(sources).var(axis=1) / sources.var(axis=1)
        muscle = at_our_rate(sources[fast.argmax()], rate, 15, None)
        muscles.append(muscle / muscle.std())
    for path in sorted(shared_folder().glob("arithmetic/*_1.edf")):
        lead = mne.io.read_raw(path, verbose="error").get_data("ECG ECG")[0, : 170 * 500]
        hearts.append(by_peaks(at_our_rate(lead, 500, 0.7, None)))
    return blinks, [each for each in hearts if kurtosis(each) > 2], muscles  # one lead is loose

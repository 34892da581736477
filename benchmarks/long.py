"""An hour of EEG from upload to export, and ten minutes of MEG through the command.

With PICARD_LAB_EARLIER set to a checkout of an earlier version, that is measured beside this one.
"""

import os
import tempfile
import time
from pathlib import Path

import mne
import numpy as np
from scipy.signal import lfilter

from benchmarks.measuring import command_cost, header, resident_peak, row
from data_loaders.files.folders import size_of
from tests.support.browser import Server, Visitor, chromium
from tests.support.recordings import ROOT, shared_folder

PATIENCE = 900_000  # milliseconds


def _mixture(info, seconds, size):
    """Of slow, sparse sources, each strongest at one sensor."""
    rng, n = np.random.default_rng(0), len(info.ch_names)
    places = np.array([channel["loc"][:3] for channel in info["chs"]])
    mixing = np.exp(-np.linalg.norm(places[:, None] - places, axis=2) / 0.03)
    mixing += 0.5 * np.eye(n) + 0.02 * rng.standard_normal((n, n))
    data = np.empty((n, round(seconds * info["sfreq"])))
    for source in data:
        bursts = np.repeat(rng.lognormal(0, 0.5, len(source) // 100), 100)
        source[:] = lfilter([1], [1, -0.9], bursts * rng.laplace(size=len(source)))
    for block in np.array_split(data, 100, axis=1):
        block[:] = size * (mixing @ block)
    return mne.io.RawArray(data, info)


def write_hour(path):
    names = mne.channels.make_standard_montage("biosemi64").ch_names
    _mixture(mne.create_info(names, 500.0, "eeg").set_montage("biosemi64"), 3600, 2e-6).export(path)


def write_meg(path):
    info = mne.io.read_raw(shared_folder() / "formats" / "sample_audvis_trunc_raw_sss.fif")
    info = info.load_data().del_proj().pick("meg").resample(1000).info
    with info._unlock():
        info.update(lowpass=330.0, proc_history=[])
    _mixture(info, 600, 3e-14).save(path)


def through_the_pages(path, checkout, home):
    """An earlier version has no Recommended, so there Picard is run and labels are asked for."""
    times = [time.perf_counter()]
    with (
        Server(home, cwd=checkout, env={"PYTHONPATH": str(checkout)}) as server,
        resident_peak(server.process.pid) as peak,
        chromium() as browser,
    ):
        (user := Visitor(browser, server.url)).open("Data")
        user.page.set_default_timeout(PATIENCE)

        def until(text):
            user.page.get_by_text(text).first.wait_for()
            times.append(time.perf_counter())

        user.page.locator("input[type=file]").first.set_input_files(path)
        user.button("Open").click(trial=True)
        user.page.get_by_test_id("stFileChipIconSpinner").wait_for(state="detached")
        user.settle()
        times[0] = time.perf_counter()
        user.button("Open").click()
        until("64 signals x 1,800,000")
        if checkout == ROOT:
            user.button("Recommended").click()
            until("Labelling")
        else:
            user.go("Components")
            user.button("Run Picard").click()
            until("Click a component")
            user.button("Suggest labels").click()
        until("Model-labelled by")
        user.page.locator(".picard-gallery img").nth(60).wait_for()
        times[-1] = time.perf_counter()
        user.button("Export").click()
        with user.page.expect_download(timeout=PATIENCE) as download:
            user.button("Download as ZIP").click()
        download.value.path()
        times.append(time.perf_counter())
    opening, fit, labels, export = (f"{each:.0f}" for each in np.diff(times))
    sizes = (f"{each / 1e9:.2f}" for each in (peak[0], size_of(home)))
    return opening, fit, labels, f"{times[3] - times[0]:.0f}", export, *sizes


def main():
    mne.set_log_level("error")
    versions = {"This version": ROOT}
    if earlier := os.environ.get("PICARD_LAB_EARLIER"):
        versions["Earlier"] = Path(earlier)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_hour(hour := folder / "hour.edf")
        steps = ("Open (s)", "Fit (s)", "Labels (s)", "To the labelled overview (s)", "Export (s)")
        header("64 channels, 500 Hz, one hour", *steps, "Server and workers (GB)", "Store (GB)")
        for name, checkout in versions.items():
            row(name, *through_the_pages(hour, checkout, folder / name))
        write_meg(meg := folder / "meg_raw.fif")
        header("`fit --recommended --out`", "Seconds", "Peak (GB)", "Exports (GB)")
        for name, path in (("That hour", hour), ("306 MEG channels, 1 kHz, ten minutes", meg)):
            out = folder / f"out-{path.stem}"
            seconds, peak = command_cost("fit", path, "--recommended", "--exclude", 0, "--out", out)
            row(name, f"{seconds:.0f}", f"{peak / 1e9:.2f}", f"{size_of(out) / 1e9:.2f}")

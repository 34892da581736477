"""Public datasets, fetched once. A dataset's folder appears only when all of it is there."""

import shutil
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

from filelock import FileLock

from data_loaders.errors import DataError, cause_of
from data_loaders.files.folders import size_of
from picard_errors import UserError

_PATIENCE_SECONDS = 5.0  # for the host's first answer
_EEGLAB_SHA256 = {
    "eeglab_data.set": "27594dc378685d25d5f5f762f4f8332e7a3d988b6d5d41832bb2252d93988718",
    "eeglab_data.fdt": "3ec388b9a080c723c00cd380403d64cc754929d828375bbd53bd83b468136759",
}


@dataclass(frozen=True)
class Download:
    label: str
    kind: str
    size: int  # in bytes, roughly
    credit: str
    url: str
    n_files: int
    fetcher: Callable[[str, Path], list[str] | list[Path]]  # from `url` into a folder


def _eeglab(url: str, folder: Path) -> list[str]:
    import pooch

    return [pooch.retrieve(url + name, sha, name, folder) for name, sha in _EEGLAB_SHA256.items()]


def _physionet(url: str, folder: Path) -> list[Path]:
    from mne.datasets import eegbci

    runs = [3, 4, 7, 8]
    return eegbci.load_data(1, runs, path=folder, update_path=False, base_url=url, verbose="error")


def _adhd(url: str, folder: Path) -> list[str]:
    from nilearn.datasets import fetch_adhd

    return fetch_adhd(n_subjects=4, data_dir=folder, url=url, verbose=0).func


DOWNLOADS = {
    "eeglab": Download(
        "EEGLAB tutorial",
        "eeg",
        4_257_136,
        "32 channels, 238 s. Swartz Center for Computational Neuroscience; no licence stated.",
        "https://raw.githubusercontent.com/sccn/eeglab/"
        "94b8557aa27484c4e2cb4775315802d420b93f32/sample_data/",
        2,
        _eeglab,
    ),
    "physionet": Download(
        "PhysioNet motor imagery",
        "eeg",
        10_387_584,
        "64 channels, four runs. EEG Motor Movement/Imagery, Schalk et al.; ODC-By.",
        "https://physionet.org/files/eegmmidb/1.0.0/",
        4,
        _physionet,
    ),
    "adhd": Download(
        "ADHD-200 resting state",
        "fmri",
        180_000_000,
        "Four subjects, as in the paper's fMRI. ADHD-200 Consortium; for non-commercial research.",
        "https://www.nitrc.org/frs/download.php/",
        4,
        _adhd,
    ),
}


@dataclass
class _Transfer:
    """It has its own thread: fetchers report no progress, and a page may be left meanwhile."""

    reached: threading.Event = field(default_factory=threading.Event)
    outcome: Future[None] = field(default_factory=Future)


_transfers: dict[Path, _Transfer] = {}
_starting = threading.Lock()


def fetched(name: str, folder: Path) -> list[Path] | None:
    """The dataset's files, if it has been downloaded into `folder`."""
    if name not in DOWNLOADS:
        raise UserError(f"No download is named {name!r}. Use one of: {', '.join(DOWNLOADS)}.")
    paths = sorted((folder / name).glob("[!.]*"))
    return paths if len(paths) >= DOWNLOADS[name].n_files else None


def fetch(name: str, folder: Path, progress: Callable[[float], object] | None = None) -> list[Path]:
    """Download a dataset unless it is there. `progress` is told the share done, from 0 to 1."""
    if paths := fetched(name, folder):
        return paths
    download, target = DOWNLOADS[name], folder / name
    transfer, deadline = _start_or_join(download, target), time.monotonic() + _PATIENCE_SECONDS
    done = 0.0
    while not wait([transfer.outcome], timeout=0.1).done:
        # A name look-up can hang for far longer than any timeout that the request is given.
        if not transfer.reached.is_set() and time.monotonic() > deadline:
            raise _unreachable(download)
        done = max(done, min(size_of(_scratch(target)) / download.size, 0.99))
        if progress:
            progress(done)
    transfer.outcome.result()
    if progress:
        progress(1.0)
    return fetched(name, folder) or []


def _start_or_join(download: Download, target: Path) -> _Transfer:
    def work() -> None:
        try:
            _reach(download)
            transfer.reached.set()
            _download(download, target)
            transfer.outcome.set_result(None)
        except Exception as error:
            transfer.outcome.set_exception(error)

    with _starting:
        if target not in _transfers or _transfers[target].outcome.done():
            transfer = _transfers[target] = _Transfer()
            threading.Thread(target=work, daemon=True).start()
        return _transfers[target]


def _reach(download: Download) -> None:
    """Any answer will do. The fetchers would wait and retry for a minute or more."""
    import requests

    try:
        requests.head(download.url, timeout=_PATIENCE_SECONDS)
    except requests.RequestException as error:
        raise _unreachable(download) from error


def _unreachable(download: Download) -> DataError:
    return DataError(
        f"{download.label} cannot be downloaded: {urlsplit(download.url).hostname} does not "
        "answer. Check the network, or use a built-in dataset."
    )


def _scratch(target: Path) -> Path:
    return target.with_name(f".partial-{target.name}")


def _remove(folder: Path) -> None:
    """Windows can refuse for a moment after a file was closed."""
    for pause in (0, 0.05, 0.2, 1):
        if folder.exists():
            time.sleep(pause)
            shutil.rmtree(folder, ignore_errors=True)


def _download(download: Download, target: Path) -> None:
    import pooch

    pooch.get_logger().setLevel("ERROR")
    scratch = _scratch(target)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(target.with_name(f".{target.name}.lock")):  # servers may share the folder
            if fetched(target.name, target.parent):
                return
            try:
                _remove(scratch)  # left by a process that was killed
                (scratch / "whole").mkdir(parents=True)
                for path in download.fetcher(download.url, scratch):
                    shutil.move(path, scratch / "whole")
                shutil.rmtree(target, ignore_errors=True)
                (scratch / "whole").rename(target)
            finally:
                _remove(scratch)
    except Exception as error:  # from requests, pooch, tarfile and the file system
        cause, remedy = _explained(error)
        raise DataError(
            f"The download of {download.label} failed: {cause}. Nothing was kept. {remedy}."
        ) from error


def _explained(error: Exception) -> tuple[str, str]:
    """The cause and the remedy. A library's own words speak of its code, so not those."""
    import requests

    if isinstance(error, requests.HTTPError) and error.response is not None:
        return f"its host answered with error {error.response.status_code}", "Try again later"
    if isinstance(error, requests.RequestException | ConnectionError | TimeoutError):
        return "the connection broke", "Check the network, and try again"
    if isinstance(error, OSError) and error.errno:
        return f"it cannot be saved ({cause_of(error)})", "Check the disk, and try again"
    return "a file is missing, cut off or altered", "Try again, on another network if it repeats"

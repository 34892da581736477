"""What one visitor may use."""

from functools import cache

import psutil

from data_loaders.files.folders import size_of
from picard_errors import UserError
from picard_lab.store.store import Store
from picard_lab.ui.hosting.config import CONFIG

UPLOAD_MB = 100
DISK_MB = 500
RUN_SECONDS = 180
ACTIVE_RUNS = 2
MATRIX_VALUES = 10_000_000
_LEAST_LOCAL_UPLOAD_MB = 2048  # one file of `server.maxUploadSize`


def upload_mb() -> int:
    """For all the files that are uploaded and not yet opened, which lie in memory."""
    return UPLOAD_MB if CONFIG.workshop else _local_upload_mb()


@cache
def _local_upload_mb() -> int:
    return max(_LEAST_LOCAL_UPLOAD_MB, psutil.virtual_memory().total // 4 // 2**20)


def no_room_to_upload() -> str:
    remedy = (
        "upload a shorter recording"
        if CONFIG.workshop
        else "start Picard Lab with --data and their folder, which needs no upload"
    )
    return (
        f"The files marked in red were not uploaded: uploads may take {upload_mb():,} MB together, "
        f"over all your tabs. Open or remove the others first, or {remedy}."
    )


def check_upload(store: Store, n_bytes: int) -> None:
    if n_bytes > UPLOAD_MB * 2**20:
        raise UserError(
            f"These files take {n_bytes / 2**20:.0f} MB, and a visitor may upload {UPLOAD_MB} MB "
            "at a time. Upload a shorter recording."
        )
    _check_disk(store, n_bytes)


def check_matrix(n_values: int) -> None:
    if n_values > MATRIX_VALUES:
        raise UserError(
            f"These data have {n_values:,} values, and a visitor may use {MATRIX_VALUES:,}. "
            "Crop or resample them."
        )


def check_run(store: Store, matrix_bytes: int) -> None:
    if sum(run.state().active for run in store.readable_runs()) >= ACTIVE_RUNS:
        raise UserError(
            f"You have {ACTIVE_RUNS} runs under way, the most that a visitor may. Wait for one, "
            "or stop one on the Runs page."
        )
    _check_disk(store, matrix_bytes)


def room(store: Store) -> int:
    return DISK_MB * 2**20 - size_of(store.root)


def _check_disk(store: Store, n_bytes: int) -> None:
    if n_bytes > room(store):
        store.sweep(released={path.name for path in store.root.glob("uploads/*")})
    if (needed := size_of(store.root) + n_bytes) > DISK_MB * 2**20:
        raise UserError(
            f"Your space would take {needed / 2**20:.0f} MB, and a visitor may use {DISK_MB} MB. "
            "Delete some runs on the Runs page."
        )

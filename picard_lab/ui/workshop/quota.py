"""What one visitor may use."""

from data_loaders.folders import size_of
from picard_lab.store.store import Store

UPLOAD_MB = 100
DISK_MB = 500
RUN_SECONDS = 180
ACTIVE_RUNS = 2
MATRIX_VALUES = 10_000_000


def check_upload(store: Store, n_bytes: int) -> None:
    if n_bytes > UPLOAD_MB * 2**20:
        raise ValueError(
            f"These files take {n_bytes / 2**20:.0f} MB, and a visitor may upload {UPLOAD_MB} MB "
            "at a time. Upload a shorter recording."
        )
    _check_disk(store, n_bytes)


def check_matrix(n_values: int) -> None:
    if n_values > MATRIX_VALUES:
        raise ValueError(
            f"These data have {n_values:,} values, and a visitor may use {MATRIX_VALUES:,}. "
            "Crop or resample them."
        )


def check_run(store: Store, matrix_bytes: int) -> None:
    if sum(run.state().active for run in store.readable_runs()) >= ACTIVE_RUNS:
        raise ValueError(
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
        raise ValueError(
            f"Your space would take {needed / 2**20:.0f} MB, and a visitor may use {DISK_MB} MB. "
            "Delete some runs on the Runs page."
        )

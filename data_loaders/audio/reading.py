"""Reading WAV and FLAC files."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import soundfile

from data_loaders.audio.dataset import AudioDataset, Sound
from data_loaders.dataset import DataError
from data_loaders.limits import check_size
from data_loaders.names import joint_name
from data_loaders.roles import NO_WISHES, Wishes

# libsndfile reads a cut-off WAV file without complaint, but logs the two sizes.
_SIZES = re.compile(r"^data : (\d+) \(should be (\d+)\)", re.MULTILINE)
_STREAMED = 0x7FFF0000  # a recorder that cannot seek declares about 2 or 4 GB


def read(paths: list[Path], wishes: Wishes = NO_WISHES) -> AudioDataset:
    paths = sorted(paths, key=lambda path: path.name.lower())
    name = joint_name(paths)
    n_values = 0
    for path in paths:
        with _opened(path) as file:
            _check_header(path, file, alone=len(paths) == 1)
            n_values += file.frames * file.channels
    check_size(name, n_values, "Cut it shorter, or save it at a lower sample rate.")
    sounds = []
    for path in paths:
        with _opened(path) as file:
            channels = file.read(file.frames, dtype="float64", always_2d=True).T
            if channels.shape[1] < file.frames:
                raise _cut_off(path, channels.shape[1] / file.frames)
            sounds.append(Sound(path.name, channels, file.samplerate))
    return AudioDataset(name=name, files=tuple(paths), sounds=sounds)


@contextmanager
def _opened(path: Path) -> Iterator[soundfile.SoundFile]:
    try:
        with soundfile.SoundFile(path) as file:
            yield file
    except soundfile.LibsndfileError as error:
        raise DataError(
            f"{path.name} is not a whole WAV or FLAC file ({error.error_string.rstrip('.')}). "
            "Copy or export it again."
        ) from error


def _check_header(path: Path, file: soundfile.SoundFile, alone: bool) -> None:
    if sizes := _SIZES.search(file.extra_info):
        declared, present = map(int, sizes.groups())
        if present + 1 < declared < _STREAMED:
            raise _cut_off(path, present / declared)
    if file.frames == 0:
        raise DataError(f"{path.name} holds no sound. Export it again.")
    if alone and file.channels == 1:
        raise DataError(
            f"{path.name} has one channel, and ICA needs at least two. Open a recording with "
            "several channels, or several sounds together to have them mixed."
        )


def _cut_off(path: Path, share: float) -> DataError:
    return DataError(
        f"{path.name} is cut off: only {int(100 * share)}% of its sound is there. Copy or export "
        "it again."
    )

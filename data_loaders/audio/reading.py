"""Reading sounds, in every format that libsndfile decodes."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import soundfile

from data_loaders.arrays.limits import check_size
from data_loaders.audio.dataset import AudioDataset, Sound
from data_loaders.dataset import DataError
from data_loaders.files.names import joint_name, short_names
from data_loaders.roles import NO_LOAD_OPTIONS, LoadOptions
from data_loaders.wording import listed

# libsndfile reads a cut-off file without complaint, but logs the two sizes.
_SIZES = re.compile(r"^ *(?:data|SSND|Data Size|riff|Riff size) +: (\d+) \(should be (\d+)\)", re.M)
_LOSSY = ("MPEG", "VORBIS", "OPUS")
_STREAMED = 0x7FFF0000  # a recorder that cannot seek declares about 2 or 4 GB


def read(paths: list[Path], load_options: LoadOptions = NO_LOAD_OPTIONS) -> AudioDataset:
    paths = sorted(paths, key=lambda path: path.name.lower())
    name = joint_name(paths)
    n_values = 0
    for path in paths:
        with _opened(path) as (file, _):
            _check_header(path, file, alone=len(paths) == 1)
            n_values += file.frames * file.channels
    check_size(name, n_values, "Cut it shorter, or save it at a lower sample rate.")
    sounds, lossy = [], []
    for path, label in short_names(paths).items():
        with _opened(path) as (file, stream):
            channels = file.read(file.frames, dtype="float64", always_2d=True).T
            _check_end(path, file, stream, channels.shape[1])
            sounds.append(Sound(label, channels, file.samplerate))
            lossy += [label] * (file.subtype.startswith(_LOSSY) and file.channels > 1)
    remark = "Lossy compression changes each channel in its own way, which blurs a separation"
    notes = [f"{remark}: {listed(lossy)}."] if lossy and len(paths) == 1 else []
    return AudioDataset(name=name, notes=notes, files=tuple(paths), sounds=sounds)


@contextmanager
def _opened(path: Path) -> Iterator[tuple[soundfile.SoundFile, BinaryIO]]:
    """Given a path, libsndfile would try to decode whatever is called .mp3."""
    try:
        with path.open("rb") as stream, soundfile.SoundFile(stream) as file:
            yield file, stream
    except soundfile.LibsndfileError as error:
        raise DataError(
            f"{path.name} is not a whole {path.suffix[1:].upper()} file, or its sound is encoded "
            "in an unusual way. Copy it again, or export it as WAV."
        ) from error


def _check_end(path: Path, file: soundfile.SoundFile, stream: BinaryIO, n_read: int) -> None:
    """The length of an MP3 that does not state it is a guess, from its first frame."""
    if n_read < file.frames * (0.97 if file.format == "MP3" else 1):
        raise _cut_off(path, n_read / file.frames)
    size = path.stat().st_size
    if file.format == "MP3" and size - stream.tell() > max(0.05 * size, 4096):
        raise DataError(
            f"{path.name} does not state its length, and only its start would be decoded. Convert "
            "it to WAV or FLAC."
        )


def _check_header(path: Path, file: soundfile.SoundFile, alone: bool) -> None:
    if sizes := _SIZES.search(file.extra_info):
        declared, present = map(int, sizes.groups())
        if present + 1 < declared < _STREAMED:
            raise _cut_off(path, present / declared)
    if "lacks an end-of-stream bit" in file.extra_info:
        raise DataError(f"{path.name} is cut off: its end is missing. Copy or export it again.")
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

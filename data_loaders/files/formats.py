"""The one table of formats: how each is recognised, what goes with it, and what reads it."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from data_loaders.files import signatures
from data_loaders.files.names import ending
from data_loaders.files.packages import require
from data_loaders.files.signatures import begins, is_binary, is_text, named


@dataclass(frozen=True)
class KindEntry:
    label: str
    folder: str  # in this package; its `reading.read` takes the paths


KINDS = {
    "eeg": KindEntry("EEG or MEG", "eeg"),
    "fmri": KindEntry("fMRI", "fmri"),
    "table": KindEntry("tables", "tables"),
    "images": KindEntry("images", "images"),
    "audio": KindEntry("audio", "audio"),
}


@dataclass(frozen=True)
class Format:
    name: str
    kind: str  # empty for a format that is only named
    endings: tuple[str, ...]  # of the file that stands for a recording; none if `test` decides
    inspector: str = ""  # EEG's "module:function", in `eeg/formats`
    test: Callable[[Path], bool] | None = None  # tells it from others with the same ending
    companions: tuple[str, ...] = ()  # endings that are of no use without it
    extras: tuple[str, ...] = ()  # everyday endings, which are its own only under its name
    folder: str = ""  # the ending of the folder that it comes as
    members: str = ""  # a pattern for the names of its files, whatever their folder is called
    package: str = ""  # what the reader imports, if it is not needed for anything else
    has_streams: bool = False  # then its inspector is told their roles too
    remedy: str = ""  # for a format that is only named

    def check_installed(self, path: Path) -> None:
        if self.package:
            require(self.package, f"{path.name} is in the {self.name} format. Its reader")


def _ends(words: str) -> tuple[str, ...]:
    return tuple(f".{word}" for word in words.split())


def _unread(
    name: str, endings: str, remedy: str, test: Callable[[Path], bool] | None = None
) -> Format:
    return Format(name, "", _ends(endings), test=test, remedy=remedy)


MONTAGES = _ends("loc locs eloc sfp elc elp bvef csd hpts xyz")

_AS_EDF = "Export it as EDF from the program that recorded it."
_AS_CSV = "Save its signals as CSV."
_AS_NIFTI = "Convert it to NIfTI"

# Where formats share an ending, the first whose test passes has the file.
# fmt: off
FORMATS = (
    Format("EDF", "eeg", _ends("edf"), "edf:inspect"),
    Format("BDF", "eeg", _ends("bdf"), "edf:inspect"),
    Format("GDF", "eeg", _ends("gdf"), "edf:inspect"),
    Format("FIF", "eeg", _ends("fif fif.gz"), "fif:inspect"),
    Format("EEGLAB", "eeg", _ends("set"), "eeglab:inspect",
           companions=_ends("fdt dat"), package="pymatreader"),
    Format("BrainVision", "eeg", _ends("vhdr ahdr"), "brainvision:inspect",
           companions=_ends("eeg vmrk amrk dat")),
    Format("ANT Neuro", "eeg", _ends("cnt"), "vendors:ant", begins(rb"RIFF|RF64"),
           extras=_ends("evt"), package="antio"),
    Format("Neuroscan", "eeg", _ends("cnt"), "cnt:inspect"),
    Format("Curry 8 and 9", "eeg", _ends("cdt"), "vendors:curry",
           companions=_ends("cdt.dpa cdt.dpo cdt.cef cdt.ceo"), package="curryreader"),
    Format("Curry 7", "eeg", _ends("dap"), "vendors:curry_7",
           companions=_ends("dat rs3 cef ceo"), package="curryreader"),
    Format("EGI MFF", "eeg", _ends("bin"), "directories:mff", named(r"signal1\.bin"),
           folder=".mff", members=r".*\.xml|signal\d+\.bin", package="mffpy"),
    Format("EGI simple binary", "eeg", _ends("raw"), "vendors:egi", begins(rb"\0\0\0[\2\4\6]")),
    Format("Nihon Kohden", "eeg", _ends("eeg"), "vendors:nihon", begins(rb"EEG-\d|QI-4|DAE-\d"),
           companions=_ends("pnt 21e"), extras=_ends("log")),
    Format("Persyst", "eeg", _ends("lay"), "vendors:persyst", companions=_ends("dat")),
    Format("Nicolet", "eeg", _ends("data"), "vendors:nicolet", is_binary,
           companions=_ends("head")),
    Format("eXimia", "eeg", _ends("nxe"), "vendors:eximia"),
    Format("NEDF", "eeg", _ends("nedf"), "vendors:nedf", package="defusedxml"),
    Format("BCI2000", "eeg", _ends("dat"), "vendors:bci2000", begins(rb"BCI2000V=|HeaderLen=")),
    Format("XDF", "eeg", _ends("xdf xdfz xdf.gz"), "xdf:inspect",
           package="pyxdf", has_streams=True),
    Format("FieldTrip", "eeg", _ends("mat"), "fieldtrip:inspect", signatures.is_fieldtrip,
           package="pymatreader"),
    Format("Blackrock NSx", "eeg", _ends("ns1 ns2 ns3 ns4 ns5 ns6"), "vendors:nsx"),
    Format("Neuralynx", "eeg", _ends("ncs"), "directories:neuralynx",
           members=r".*\.ncs", package="neo"),
    Format("MEF 3", "eeg", _ends("tmet"), "directories:mef",
           folder=".mefd", members=r".*\.(tmet|tdat|tidx|rdat|ridx)", package="pymef"),
    Format("CTF", "eeg", _ends("res4"), "directories:ctf", companions=_ends("meg4"), folder=".ds",
           members=r".*\.((\d+_)?meg4|res4|hc|pos)|badchannels|bad\.segments|markerfile\.mrk"),
    Format("KIT", "eeg", _ends("con sqd"), "vendors:kit"),
    Format("BTi", "eeg", (), "directories:bti", named(r"[ce],rf.*(?<!\.m4d)(?<!\.xyz)"),
           members=r"config|hs_file"),
    Format("FIL OPM", "eeg", _ends("bin"), "vendors:fil", named(r".*_meg\.bin")),
    Format("Artemis 123", "eeg", _ends("bin"), "vendors:artemis", signatures.is_artemis,
           extras=_ends("txt")),

    Format("NIfTI", "fmri", _ends("nii nii.gz"), extras=_ends("json mat")),
    Format("Analyze", "fmri", _ends("img img.gz"),
           companions=_ends("hdr hdr.gz"), extras=_ends("json mat")),

    _unread("BOXY fNIRS", "txt", _AS_CSV, begins(rb"BOXY")),
    Format("CSV and other text", "table", _ends("csv tsv txt")),
    Format("CSV and other text", "table", _ends("dat data"), test=is_text),
    Format("Excel", "table", _ends("xlsx")),
    Format("Parquet", "table", _ends("parquet pq"), package="pyarrow"),
    Format("NumPy", "table", _ends("npy npz")),
    Format("MATLAB", "table", _ends("mat"), package="pymatreader"),
    Format("LabVIEW", "table", _ends("lvm")),
    Format("Neuroelectrics", "table", _ends("easy"), extras=_ends("info")),
    Format("WFDB", "table", _ends("hea"), companions=_ends("dat"), extras=_ends("mat atr xyz"),
           package="wfdb"),

    Format("PNG", "images", _ends("png")),
    Format("JPEG", "images", _ends("jpg jpeg")),
    Format("TIFF", "images", _ends("tif tiff")),
    Format("WebP", "images", _ends("webp")),
    Format("BMP", "images", _ends("bmp")),
    Format("GIF", "images", _ends("gif")),
    Format("JPEG 2000", "images", _ends("jp2")),
    Format("Netpbm", "images", _ends("pgm ppm pbm pnm")),

    Format("WAV", "audio", _ends("wav w64 rf64"), package="soundfile"),
    Format("FLAC", "audio", _ends("flac"), package="soundfile"),
    Format("MP3", "audio", _ends("mp3"), package="soundfile"),
    Format("OGG", "audio", _ends("ogg oga opus"), package="soundfile"),
    Format("AIFF", "audio", _ends("aiff aif aifc"), package="soundfile"),
    Format("AU", "audio", _ends("au"), package="soundfile"),
    Format("CAF", "audio", _ends("caf"), package="soundfile"),

    _unread("segmented EGI", "raw", "Export it in one piece.", begins(rb"\0\0\0[\3\5\7]")),
    _unread("Neuroscan epochs", "eeg", "Open the continuous .cnt file.", begins(rb"Version \d")),
    _unread("Micromed", "trc", _AS_EDF),
    _unread("Nicolet Nervus", "e", _AS_EDF),
    _unread("Natus XLTEK", "erd", _AS_EDF),
    _unread("Spike2", "smr smrx", _AS_EDF),
    _unread("AcqKnowledge", "acq", _AS_EDF),
    _unread("NWB", "nwb", "Save its signals as EDF or as a NumPy array."),
    _unread("SNIRF fNIRS", "snirf", _AS_CSV),
    _unread("NIRx fNIRS", "hdr", _AS_CSV, begins(rb"\s*\[GeneralInfo\]")),
    _unread("EyeLink", "asc", _AS_CSV, begins(rb"\*\* ")),
    _unread("DICOM", "dcm ima", f"{_AS_NIFTI} with dcm2niix."),
    _unread("Philips PAR/REC", "par", f"{_AS_NIFTI} with dcm2niix."),
    _unread("AFNI", "brik brik.gz", f"{_AS_NIFTI} with 3dAFNItoNIFTI."),
    _unread("FreeSurfer", "mgh mgz", f"{_AS_NIFTI} with mri_convert."),
    _unread("MINC", "mnc", f"{_AS_NIFTI} with mnc2nii."),
    _unread("GIFTI", "gii", "Open the series in a volume, as NIfTI."),
    _unread("older Excel or OpenDocument", "xls xlsb ods", "Save it as XLSX or CSV."),
    _unread("HDF5", "h5 hdf5", "Save its signals as a NumPy array, or as CSV."),
    _unread("LabVIEW TDMS", "tdms", "Save it as LVM or CSV."),
    _unread("R, SPSS or Stata", "rds rdata sav dta", _AS_CSV),
    _unread("pickle", "pkl pickle", f"Opening one could run code. {_AS_CSV}"),
    _unread("AAC or WMA", "m4a aac wma", "Convert it to WAV or FLAC."),
    _unread("video", "mp4 mov avi mkv webm", "Save its sound as WAV, or its frames as PNG."),
    _unread("HEIF or AVIF", "heic heif avif", "Save it as PNG or JPEG."),
    _unread("7-Zip, RAR or tar", "7z rar tar tar.gz tgz", "Unpack it, or pack it as a ZIP."),
)
# fmt: on

READ = tuple(each for each in FORMATS if each.kind)
ENDINGS = {end for each in READ for end in each.endings + each.companions}
_TESTED = {end for each in FORMATS if each.test for end in each.endings}
_EXTRAS = {end for each in READ for end in each.extras}


def format_of(path: Path) -> Format | None:
    """None for a companion, and for a file that is unknown."""
    end = ending(path)
    for each in FORMATS:
        if (end in each.endings or not each.endings) and (each.test is None or each.test(path)):
            return each
    return None


def is_member(path: Path, of: Format) -> bool:
    return bool(of.members) and re.fullmatch(of.members, path.name, re.IGNORECASE) is not None


def is_known(path: Path) -> bool:
    """Whether any reader could have a use for it, by its name alone."""
    if ending(path) in {*ENDINGS, *_TESTED, *_EXTRAS, *MONTAGES}:
        return True
    return any(
        is_member(path, each) or (not each.endings and each.test and each.test(path))
        for each in READ
    )


def folder_of(path: Path, of: Format) -> Path | None:
    """The folder, such as CTF's .ds, that this file of such a format lies in."""
    around = path.absolute().parents[:3] if of.folder else ()
    return next((folder for folder in around if ending(folder) == of.folder), None)


def names_by_kind() -> dict[str, list[str]]:
    """The formats that are read, under each kind's label: for help texts."""
    return {
        kind.label: list(dict.fromkeys(each.name for each in READ if each.kind == name))
        for name, kind in KINDS.items()
    }

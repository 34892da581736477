"""Small files in makers' formats, for which there is no real sample. Each writer returns the path
that MNE is given."""

import json
import struct

import numpy as np
from scipy.io import savemat

from tests.support.eeg import NAMES, RATE, signals

COUNTS = np.round(1e7 * signals()).astype("<i2")[:, :2048]  # in steps of 0.1 µV
N_CHANNELS, N_SAMPLES = COUNTS.shape
FRAMES = COUNTS.T.tobytes()


def persyst(folder):
    (folder / "a.dat").write_bytes(FRAMES)
    lines = [
        *("[FileInfo]", "File=a.dat", "FileType=Interleaved", f"SamplingRate={RATE}"),
        *("HeaderLength=0", "Calibration=0.1", f"WaveformCount={N_CHANNELS}", "DataType=0"),
        *("[Patient]", "Sex=m", "Hand=r", "BirthDate=01/02/90"),
        *("TestDate=01/02/2020", "TestTime=10:00:00", "[ChannelMap]"),
        *(f"{name}={number}" for number, name in enumerate(NAMES, 1)),
        *("[Comments]", "2.0,0.5,0,100,spike"),
    ]
    (folder / "a.lay").write_text("\n".join(lines))
    return folder / "a.lay"


def nicolet(folder):
    (folder / "a.head").write_text(
        f"start_ts=2020-01-02 10:00:00.000\nnum_samples={N_SAMPLES}\nsample_freq={RATE}\n"
        f"conversion_factor=0.1\nnum_channels={N_CHANNELS}\nelec_names=[{','.join(NAMES)}]\n"
    )
    (folder / "a.data").write_bytes(FRAMES)
    return folder / "a.data"


def eximia(folder):
    counts = np.round(1e7 * signals(n_channels=64)).astype("<i2")
    counts[:3] = 0
    (folder / "a.nxe").write_bytes(np.tile(counts, 3).T.tobytes())
    return folder / "a.nxe"


def egi(folder):
    start = (4, 2020, 1, 2, 10, 0, 0, 0)
    head = struct.pack(">i6hi5hih", *start, RATE, N_CHANNELS, 1, 0, 0, N_SAMPLES, 1)
    frames = np.vstack([COUNTS / 10, np.arange(N_SAMPLES) == 400]).T.astype(">f4")
    (folder / "a.raw").write_bytes(head + b"stim" + frames.tobytes())
    return folder / "a.raw"


def bci2000(folder):
    head = (
        f"BCI2000V= 1.1 HeaderLen= 400 SourceCh= {N_CHANNELS} StatevectorLen= 2 DataFormat= int16"
        "\r\n[ State Vector Definition ]\r\nStimulusCode 16 0 0 0\r\n[ Parameter Definition ]\r\n"
        f"Source int SamplingRate= {RATE}Hz\r\n"
    )
    frames = np.vstack([COUNTS, 3 * (np.arange(N_SAMPLES) == 400)]).T.astype("<i2")
    (folder / "a.dat").write_bytes(head.ljust(398).encode() + b"\r\n" + frames.tobytes())
    return folder / "a.dat"


def nedf(folder):
    n_samples = N_SAMPLES // 5 * 5
    channels = "".join(f"<Channel>{name}</Channel>" for name in NAMES)
    head = (
        "<nedf><NEDFversion>1.4</NEDFversion><NumberOfChannelsOfAccelerometer>3"
        f"</NumberOfChannelsOfAccelerometer><EEGSettings><TotalNumberOfChannels>{N_CHANNELS}"
        f"</TotalNumberOfChannels><EEGSamplingRate>{RATE}</EEGSamplingRate><NumberOfRecordsOfEEG>"
        f"{n_samples}</NumberOfRecordsOfEEG><EEGMontage>{channels}</EEGMontage></EEGSettings></nedf>"
    )
    frames = [
        bytes(6 * (index % 5 == 0))
        + b"".join(int(value).to_bytes(3, "big", signed=True) for value in frame)
        + bytes(4)
        for index, frame in enumerate(COUNTS.T[:n_samples])
    ]
    (folder / "a.nedf").write_bytes(head.encode().ljust(10240, b"\0") + b"".join(frames))
    return folder / "a.nedf"


def nsx(folder):
    start, size = (2020, 1, 4, 2, 10, 0, 0, 0), 314 + 66 * N_CHANNELS
    head = struct.pack(
        "<8s2BI272x2I8HI", b"NEURALCD", 2, 3, size, 30000 // RATE, 30000, *start, N_CHANNELS
    )
    ranges, filters = (-32000, 32000, -3200, 3200), (300, 1, 1, 80000, 1, 1)
    for number, name in enumerate(NAMES, 1):
        entry = (b"CC", number, name.encode(), 1, number, *ranges, b"uV", *filters)
        head += struct.pack("<2sH16s2B4h16sIIHIIH", *entry)
    (folder / "a.ns3").write_bytes(head + struct.pack("<BII", 1, 0, N_SAMPLES) + FRAMES)
    return folder / "a.ns3"


def fil(folder):
    rows = [f"G2-{name}-Y\tMEGMAG\tfT\tgood" for name in NAMES]
    (folder / "a_channels.tsv").write_text("\n".join(["name\ttype\tunits\tstatus", *rows]))
    description = {"SamplingFrequency": RATE, "PowerLineFrequency": 50}
    (folder / "a_meg.json").write_text(json.dumps(description))
    (folder / "a_meg.bin").write_bytes(COUNTS.T.astype(">f4").tobytes())
    return folder / "a_meg.bin"


def artemis(folder):
    path = folder / "Artemis_Data_2020-01-02-10h-00m_a.bin"
    switches = ("Temporal Filter", "Decimation", "Spatial Filter")
    lines = [
        *("<start main header>", f"DAQ Sample Rate\t{RATE}", "Subject ID\t1", "Purpose", "Notes"),
        *("Project Name\ta", *(f"{name} Active?\tFALSE" for name in switches)),
        *(*(f"Head Tracking Channel {coil}\tOFF" for coil in range(1, 5)), "<end>"),
        "<start per channel header>",
        *(f"MEG_{n:03}\t1\t1\t1\t1\tFALSE\tFALSE" for n in range(1, N_CHANNELS + 1)),
        *("<end>", "<start length>", str(N_SAMPLES), "<end>"),
    ]
    path.with_suffix(".txt").write_text("\n".join(lines))
    path.write_bytes(COUNTS.T.astype(">f4").tobytes())
    return path


def fieldtrip(folder):
    data = {"label": np.array(NAMES, object)[:, None], "fsample": float(RATE)}
    for key, values in (("trial", 1e-7 * COUNTS), ("time", np.arange(N_SAMPLES)[None] / RATE)):
        data[key] = np.empty((1, 1), object)
        data[key][0, 0] = values
    savemat(folder / "a.mat", {"data": data})
    return folder / "a.mat"


def neuralynx(folder):
    layout = [("time", "<u8"), ("facts", "<u4", 3), ("samples", "<i2", 512)]
    for number, (name, row) in enumerate(zip(NAMES, COUNTS, strict=True)):
        lines = [
            *("######## Neuralynx Data File Header", "-FileType NCS", "-FileVersion 3.4"),
            *("-TimeCreated 2020/01/02 10:00:00", "-TimeClosed 2020/01/02 10:01:00"),
            *('-ApplicationName Cheetah "6.3.2"', "-AcquisitionSystem AcqSystem1 DigitalLynxSX"),
            *(f"-SamplingFrequency {RATE}", "-ADMaxValue 32767", "-ADBitVolts 0.0000001"),
            *(f"-AcqEntName {name}", "-NumADChannels 1", f"-ADChannel {number}"),
            *("-InputRange 3276", "-InputInverted False", "-RecordSize 1044"),
            *("-DSPLowCutFilterEnabled True", "-DspLowCutFrequency 0.1"),
            *("-DSPHighCutFilterEnabled True", "-DspHighCutFrequency 90"),
        ]
        records = np.zeros(N_SAMPLES // 512, layout)
        records["time"] = np.arange(len(records)) * 512 * 10**6 // RATE
        records["facts"], records["samples"] = (number, RATE, 512), row.reshape(-1, 512)
        head = "\r\n".join([*lines, ""]).encode().ljust(2**14, b"\0")
        (folder / f"{name}.ncs").write_bytes(head + records.tobytes())
    return folder


def mef(folder):
    from pymef.mef_session import MefSession

    path, start = folder / "a.mefd", 1_577_959_200 * 10**6
    session = MefSession(str(path), "", read_metadata=False, new_session=True)
    facts = {"sampling_frequency": RATE, "units_conversion_factor": 0.1, "start_sample": 0}
    facts["units_description"] = b"uV"
    for name, row in zip(NAMES, COUNTS, strict=True):
        span = start, start + N_SAMPLES * 10**6 // RATE
        zone = {"recording_time_offset": 0, "GMT_offset": 0}
        session.write_mef_ts_segment_metadata(name, 0, "", "", *span, facts, zone)
        session.write_mef_ts_segment_data(name, 0, "", "", RATE, row.astype("int32"))
    return path


def xdf(path, *streams, labels=()):
    """A stream is (name, type, nominal rate, time stamps, rows of floats or one text a sample)."""

    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    channels = "".join(f"<channel><label>{label}</label></channel>" for label in labels)
    described = f"<desc><channels>{channels}</channels></desc>" * bool(labels)
    chunks = [b"XDF:", chunk(1, b"<info><version>1.0</version></info>")]
    for number, (name, kind, rate, stamps, values) in enumerate(streams, 1):
        is_text, key = isinstance(values[0], str), struct.pack("<I", number)
        head = (
            f"<info><name>{name}</name><type>{kind}</type><nominal_srate>{rate}</nominal_srate>"
            f"<channel_count>{1 if is_text else len(values[0])}</channel_count>"
            f"<channel_format>{'string' if is_text else 'double64'}</channel_format>"
            f"{described}</info>"
        )
        samples = [
            struct.pack("<Bd", 8, stamp)
            + (bytes([1, len(row)]) + row.encode() if is_text else row.astype("<f8").tobytes())
            for stamp, row in zip(stamps, values, strict=True)
        ]
        chunks += [
            chunk(2, key + head.encode()),
            chunk(3, key + struct.pack("<BI", 4, len(samples)) + b"".join(samples)),
            chunk(6, key + b"<info><sample_count>0</sample_count></info>"),
        ]
    path.write_bytes(b"".join(chunks))
    return path

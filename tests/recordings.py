"""Writes recordings as other programs do, without the code under test."""

import ctypes
import json
import struct
import tarfile

import numpy as np


def write_sigmf(stem, samples, datatype="cf32_le", captures=None, data=None, notes=(), **fields):
    kind, bits = datatype[1], int(datatype[2:].partition("_")[0])
    parts = np.ascontiguousarray(np.atleast_2d(samples).T, complex).view(float)
    if kind != "f":
        parts = (parts + (kind == "u")) * 2 ** (bits - 1)
    parts = parts.astype(f"{'>' if datatype.endswith('be') else '<'}{kind}{bits // 8}")
    stem.parent.mkdir(exist_ok=True)
    stem.with_suffix(".sigmf-data").write_bytes(parts.tobytes() if data is None else data)
    fields = {"core:datatype": datatype, "core:num_channels": parts.shape[1] // 2, **fields}
    captures = captures or [{"core:sample_start": 0, "core:frequency": 1e9}]
    content = {"global": {"core:version": "1.0.0", **fields}, "captures": captures}
    stem.with_suffix(".sigmf-meta").write_text(json.dumps({**content, "annotations": notes}))
    return stem.with_suffix(".sigmf-meta")


def sigmf_points(positions):
    return [{"point": [y, -x, z]} for x, y, z in np.asarray(positions).tolist()]


def write_tar(path, metas):
    with tarfile.open(path, "w") as archive:
        for file in (f for meta in metas for f in (meta, meta.with_suffix(".sigmf-data"))):
            archive.add(file, file.relative_to(path.parent))


class KrakenHeader(ctypes.LittleEndianStructure):
    """Laid out by the C rules that the firmware's own struct follows."""

    u32, u64 = ctypes.c_uint32, ctypes.c_uint64
    _fields_ = (
        *[("sync", u32), ("kind", u32), ("hardware", ctypes.c_char * 16), ("unit", u32)],
        *[("channels", u32), ("illuminator", u32), ("frequency", u64), ("adc_rate", u64)],
        *[("rate", u64), ("length", u32), ("time", u64), ("block", u32), ("cpi", u32)],
        *[("integration", u64), ("data_type", u32), ("bits", u32), ("overdrive", u32)],
        *[("gains", u32 * 32), ("delay_sync", u32), ("iq_sync", u32), ("state", u32)],
        *[("noise_source", u32), ("reserved", u32 * 192), ("version", u32)],
    )


def kraken_frame(samples, kind=0, frequency=433_920_000, sync=(1, 1, 6), rate=600_000, **fields):
    channels, length = samples.shape
    header = KrakenHeader(0x2BF7B95A, kind, channels=channels, length=length, bits=32, **fields)
    header.delay_sync, header.iq_sync, header.state = sync
    header.frequency, header.adc_rate, header.rate = frequency, 2_400_000, rate
    assert (ctypes.sizeof(header), KrakenHeader.delay_sync.offset) == (1024, 236)
    return bytes(header) + samples.astype(np.complex64).tobytes()


def file_meta(samples, stretch=100):
    """Inline headers, as File Meta Sink writes them for a stream of vectors."""

    def entry(key, code, layout, *value):
        return b"\x09\x07\x02" + struct.pack(f">H{len(key)}sB{layout}", len(key), key, code, *value)

    content = b""
    for start in range(0, samples.shape[1], stretch):
        data = samples[:, start : start + stretch].T.astype(np.complex64).tobytes()
        content += entry(b"strt", 11, "Q", 150) + entry(b"bytes", 11, "Q", len(data))
        content += entry(b"cplx", 0, "") + entry(b"type", 3, "i", 5)
        content += entry(b"size", 3, "i", 8 * len(samples))
        content += entry(b"rx_time", 12, "IBQBd", 2, 11, 1_700_000_000, 4, 0.25)
        content += (
            entry(b"rx_rate", 4, "d", 2e6) + entry(b"version", 3, "i", 0) + b"\x06\x06" + data
        )
    return content


def tracks(samples):
    """(time, 2 * channels): I and Q in turn."""
    return np.ascontiguousarray(np.atleast_2d(samples).T, np.complex64).view(np.float32)

"""KrakenSDR .iqf files: frames of a 1024-byte header and samples as [channel][time]."""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..base import limits
from .raw import Store, planar
from .recording import Recording, Segment

SYNC_WORD = struct.pack("<I", 0x2BF7B95A)
_HEADER_BYTES = 1024
# The header is a C struct, with its 64-bit fields aligned to 8 bytes.
_FIELDS = struct.Struct("<4xI20xI8xQ8xQI32xI144xI")
_DATA, _CALIBRATION = 0, 3
_COMPONENTS: dict[int, np.dtype] = {32: np.dtype("<f4"), 8: np.dtype("u1")}


class _Header(NamedTuple):
    frame_type: int
    channels: int
    frequency: int
    sample_rate: int
    length: int
    bit_depth: int
    noise_source: int


def open_iqf(paths: Sequence[Path]) -> Recording:
    """Files that follow each other in time. Dummy, ramp and trigger-wait frames are skipped."""
    segments, first = [], None
    for path in paths:
        store = Store.of(path)
        for header, offset in _frames(store):
            if header.frame_type not in (_DATA, _CALIBRATION) or not header.length:
                continue
            first = first or header
            if (header.channels, header.sample_rate) != (first.channels, first.sample_rate):
                raise ValueError(f"{path}: the number of channels or the sample rate changes")
            component = _COMPONENTS[header.bit_depth]
            read = planar(store, offset, header.channels, header.length, component)
            reference = header.frame_type == _CALIBRATION or bool(header.noise_source)
            segments.append(
                Segment(header.length, read, float(header.frequency) or None, reference)
            )
    name = str(paths[0]) + (f" and {len(paths) - 1} more" if len(paths) > 1 else "")
    if first is None:
        raise ValueError(f"{name}: no frame holds samples")
    rate = float(first.sample_rate) or None
    return Recording(name, tuple(paths), first.channels, tuple(segments), rate)


def _frames(store: Store) -> Iterator[tuple[_Header, int]]:
    offset = 0
    while offset < store.size:
        block = store.bytes(offset, _HEADER_BYTES)
        if offset and not block[0]:  # the firmware's own recorder pads each frame with zeros
            block = store.bytes(offset, 2**18)
            offset += len(block) - len(block.lstrip(b"\0"))
            continue
        if not SYNC_WORD.startswith(block[:4]):
            raise ValueError(f"{store.name}: no KrakenSDR frame starts at byte {offset}")
        if len(block) < _HEADER_BYTES:
            raise ValueError(f"{store.name}: truncated in the frame header at byte {offset}")
        header = _Header(*_FIELDS.unpack_from(block))
        known = header.bit_depth in _COMPONENTS and 0 < header.channels <= limits.ELEMENTS
        if header.length and not known:
            raise ValueError(
                f"{store.name}: the frame at byte {offset} has {header.channels} channels of "
                f"{header.bit_depth}-bit samples; 8 and 32 bits are known"
            )
        start = offset + _HEADER_BYTES
        offset = start + header.length * header.channels * header.bit_depth // 4
        if offset > store.size:
            raise ValueError(
                f"{store.name}: truncated: its last frame lacks {offset - store.size} bytes"
            )
        yield header, start

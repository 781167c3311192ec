"""WAV files whose tracks are I and Q in turn, including RF64 for those past 4 GiB.

They are read here because ``scipy.io.wavfile`` streams neither 24-bit samples nor a file whose
recorder stopped before it wrote the length.
"""

from __future__ import annotations

import struct
from pathlib import Path

import numpy as np

from ..base import limits
from .raw import THREE_BYTES, Coding, interleaved
from .recording import Recording, Segment
from .store import Store

_RIFF_BYTES = 12
_CHUNK = struct.Struct("<4sI")
_FORMAT = struct.Struct("<HHI4xH10xH")  # coding, tracks, rate, bytes an instant, extended coding
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_COMPONENTS = {(_PCM, 1): "u1", (_PCM, 2): "<i2", (_PCM, 3): THREE_BYTES.str, (_PCM, 4): "<i4"}
_COMPONENTS |= {(_FLOAT, 4): "<f4", (_FLOAT, 8): "<f8"}
_OPEN_ENDED = (0, 0xFFFFFFFF)  # what a recorder writes until it knows the length


def is_wav(start: bytes) -> bool:
    """Whether a file that starts so is a WAV file."""
    return start[:4] in (b"RIFF", b"RF64", b"BW64") and start[8:_RIFF_BYTES] == b"WAVE"


def open_wav(path: Path) -> Recording:
    """Tracks 0 and 1 are channel 0, tracks 2 and 3 channel 1, and so on."""
    description, data = _chunks(Store.of(path))
    coding, tracks, rate, stride, extended = _FORMAT.unpack(description.ljust(_FORMAT.size, b"\0"))
    if not 0 < tracks <= 2 * limits.ELEMENTS:
        raise ValueError(f"{path}: it has {tracks} tracks; 2 to {2 * limits.ELEMENTS} are read")
    component = _COMPONENTS.get((extended if coding == _EXTENSIBLE else coding, stride // tracks))
    if component is None or stride % tracks:
        raise ValueError(f"{path}: only integer PCM and floating-point WAV files are read")
    real = f"its {tracks} tracks do not pair up as I and Q" if tracks % 2 else None
    channels = tracks if real else tracks // 2
    read = interleaved(data, 0, channels, Coding(np.dtype(component), bool(real)))
    segment = Segment(data.size // stride, read)
    return Recording(data.name, (path,), channels, (segment,), float(rate) or None, real=real)


def _chunks(store: Store) -> tuple[bytes, Store]:
    """The format chunk, and the samples."""
    if not is_wav(store.peek(0, _RIFF_BYTES)):
        raise ValueError(f"{store.name}: not a WAV file")
    offset, description, long_size = _RIFF_BYTES, b"", 0
    while offset + _CHUNK.size <= store.size:
        kind, size = _CHUNK.unpack(store.peek(offset, _CHUNK.size))
        offset += _CHUNK.size
        if kind == b"fmt ":
            description = store.peek(offset, min(size, _FORMAT.size))
        elif kind == b"ds64":
            long_size = int.from_bytes(store.peek(offset + 8, 8), "little")
        elif kind == b"data" and description:
            size = (long_size or store.size - offset) if size in _OPEN_ENDED else size
            return description, store.part(offset, size)
        elif not any(kind):
            break
        offset += size + size % 2
    raise ValueError(f"{store.name}: truncated or damaged: it lacks its format or its samples")

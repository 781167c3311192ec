"""Files from GNU Radio's File Meta Sink, with the headers inline or detached in NAME.hdr.

Each stretch of samples has a header of two serialised PMT dictionaries: one of fixed length, and
one of the other tags. They are parsed here so that no GNU Radio is needed.
"""

from __future__ import annotations

import io
import math
import struct
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..base import checks, limits
from .provenance import DATETIME, Provenance, advanced
from .raw import Coding, coding_of, interleaved
from .recording import Recording, Segment
from .store import Store

HEADER_BYTES, DETACHED = 149, ".hdr"

_COMPONENTS = {0: "i1", 1: "<i2", 2: "<i4", 3: "<i4", 4: "<i8", 5: "<f4", 6: "<f8"}
_YEAR_2000 = 946_684_800  # seconds; an earlier rx_time counts from the radio's start, not from 1970

# PMT's type codes. Before GNU Radio 3.9 a dictionary was a plain list of pairs.
_CONSTANTS = {0: True, 1: False, 6: None}
_NUMBERS = {3: ">i", 4: ">d", 5: ">dd", 11: ">Q", 13: ">q"}
_SYMBOL, _PAIRS, _SEQUENCES, _UNIFORM_VECTOR = 2, (7, 9), (8, 12), 10
_ITEM_BYTES = (1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16)  # of a uniform vector, by its own code


def is_header(start: bytes) -> bool:
    """Whether these bytes open a File Meta Sink header."""
    return start.startswith((b"\x09\x07\x02\x00", b"\x07\x07\x02\x00")) and b"\x04strt" in start


def detached_header(path: Path) -> Path | None:
    """The file that holds the headers of ``path``, if there is one."""
    header = Path(f"{path}{DETACHED}")
    return (
        header if header.is_file() and is_header(Store.of(header).peek(0, HEADER_BYTES)) else None
    )


def open_file_meta(path: Path, channels: int | None, datatype: str | None) -> Recording:
    """A vector's entries are the channels. A plain stream may interleave ``channels`` of them."""
    data, segments = Store.of(path), []
    detached = None if is_header(data.peek(0, HEADER_BYTES)) else detached_header(path)
    stretches = list(_stretches(data, Store.of(detached) if detached else None))
    first = stretches[0][0]
    coding = _coding(first, datatype, data.name)
    width, rest = divmod(first["size"], coding.size)
    if rest or not 0 < width <= limits.ELEMENTS:
        raise ValueError(
            f"{path}: items of {first['size']} bytes are not {coding.component.name} IQ"
        )
    rates = {_hertz(header, "rx_rate") for header, store in stretches if store.size}
    if len(rates) > 1 or any(header["size"] != first["size"] for header, _ in stretches):
        raise ValueError(f"{path}: the sample rate or the size of an item changes")
    for header, store in stretches:
        if length := store.size // first["size"]:
            read = interleaved(store, 0, width, coding)
            segments.append(Segment(length, read, _hertz(header, "rx_freq")))
    files, rate = (path, detached) if detached else (path,), next(iter(rates), None)
    real = "if its vectors are I and Q, give --datatype" if coding.real else None
    recording = Recording(
        data.name, files, width, tuple(segments), rate, None, _start_time(first), real
    )
    return _dealt(recording, channels) if width == 1 and channels and channels > 1 else recording


def _stretches(data: Store, detached: Store | None) -> Iterator[tuple[dict[str, Any], Store]]:
    headers, at, offset = detached or data, 0, 0
    while at < headers.size:
        header = _header(headers, at)
        at += header["strt"]
        offset, size = offset if detached else at, header["bytes"]
        # A sink that is killed never goes back to write the size of its last stretch.
        following = at if detached else at + size
        if (detached or not size) and not is_header(headers.peek(following, HEADER_BYTES)):
            yield header, data.part(offset, max(size, data.size - offset))
            return
        yield header, data.part(offset, size)
        at, offset = following, offset + size


def _header(store: Store, at: int) -> dict[str, Any]:
    place = f"{store.name}: truncated or damaged in the File Meta Sink header at byte {at}"
    header = _dictionary(store.peek(at, HEADER_BYTES))
    for key, least in (("strt", HEADER_BYTES), ("bytes", 0), ("size", 1), ("type", 0)):
        header[key] = checks.integer(f"{place}: {key}", header.get(key), least)
    tags = store.peek(at + HEADER_BYTES, min(header["strt"] - HEADER_BYTES, limits.TEXT_BYTES))
    return _dictionary(tags) | header


def _dictionary(data: bytes) -> dict[str, Any]:
    """The entries as far as they can be read: a tag of an unknown type only hides later ones."""
    stream, entries = io.BytesIO(data), {}
    try:
        while stream.read(1)[0] in _PAIRS:
            key, value = _value(stream)
            entries[key] = value
    except (struct.error, IndexError, TypeError, ValueError, RecursionError):
        pass
    return entries


def _value(stream: io.BytesIO) -> Any:
    def take(layout: str) -> tuple[Any, ...]:
        return struct.unpack(layout, stream.read(struct.calcsize(layout)))

    (code,) = take("B")
    if code in _CONSTANTS:
        return _CONSTANTS[code]
    if code in _NUMBERS:
        return take(_NUMBERS[code])[0]
    if code == _SYMBOL:
        return stream.read(take(">H")[0]).decode(errors="replace")
    if code in _PAIRS:
        return _value(stream), _value(stream)
    if code in _SEQUENCES:
        return tuple(_value(stream) for _ in range(take(">I")[0]))
    if code == _UNIFORM_VECTOR:
        kind, count, padding = take(">BIB")
        return stream.read(padding + count * _ITEM_BYTES[kind & 0x7F])
    raise ValueError(f"unknown PMT type {code}")


def _coding(header: dict[str, Any], datatype: str | None, name: str) -> Coding:
    real = header.get("cplx") is not True
    if real and datatype:  # GRC has no complex integers, so they are saved as vectors of two
        return coding_of(datatype, name)
    if header["type"] not in _COMPONENTS:
        raise ValueError(f"{name}: its header names the unknown data type {header['type']}")
    return Coding(np.dtype(_COMPONENTS[header["type"]]), real)


def _hertz(header: dict[str, Any], key: str) -> float | None:
    value: Any = header.get(key)
    return float(value) if checks.is_real(value) and 0 < value < math.inf else None


def _start_time(header: dict[str, Any]) -> Provenance:
    parts = header.get("rx_time")
    if not isinstance(parts, tuple) or len(parts) != 2 or not all(map(checks.is_real, parts)):
        return Provenance()
    whole = advanced("2000-01-01T00:00:00Z", parts[0] - _YEAR_2000)
    time = advanced(whole, parts[1])
    return Provenance(captures={0: {DATETIME: time}} if time else {})


def _dealt(stream: Recording, channels: int) -> Recording:
    """One stream from an Interleave block, dealt out to its channels again."""

    def read(start: int, count: int) -> np.ndarray:
        return stream.read(start * channels, count * channels).reshape(count, channels).T.copy()

    segment = Segment(len(stream) // channels, read, stream.frequency)
    return replace(stream, channels=channels, segments=(segment,), sample_rate=None)

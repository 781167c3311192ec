"""Samples as bare bytes: SigMF's data types, raw files and NumPy's .npy."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..base import limits
from .recording import Reader, Recording, Segment

_DATATYPE = re.compile(r"([cr])(f32|f64|i32|i16|u32|u16|i8|u8)(_le|_be)?")
_BY_SUFFIX = {".cs16": "ci16", ".sc16": "ci16", ".cs8": "ci8", ".sc8": "ci8", ".fc64": "cf64"}
_BY_SUFFIX |= {".f32": "rf32", ".s16": "ri16", ".wav": "ri16"}
REAL_VALUED = "the samples are real-valued, and beamforming needs complex IQ"


class Store(NamedTuple):
    """``size`` bytes from ``offset`` in a file. ``owner`` keeps a temporary file alive."""

    name: str
    path: Path
    offset: int
    size: int
    owner: object = None

    @staticmethod
    def of(path: Path) -> Store:
        return Store(str(path), path, 0, path.stat().st_size)

    def read(self, offset: int, count: int, dtype: np.dtype) -> np.ndarray:
        try:
            values = np.fromfile(self.path, dtype, count, offset=self.offset + offset)
        except OSError as error:
            raise ValueError(f"{self.name}: {error.strerror}") from None
        if len(values) != count:
            raise ValueError(f"{self.name}: the file was truncated while it was being read")
        return values

    def bytes(self, offset: int, count: int) -> bytes:
        return self.read(offset, min(count, self.size - offset), np.dtype("u1")).tobytes()


def component_type(datatype: object, name: str) -> np.dtype:
    """The type of I and of Q, for a SigMF data type such as ci16_le."""
    match = _DATATYPE.fullmatch(datatype.lower()) if isinstance(datatype, str) else None
    if match is None:
        raise ValueError(f"{name}: unknown data type {datatype!r}; use one like cf32_le or ci16_le")
    if match[1] == "r":
        raise ValueError(f"{name}: {REAL_VALUED} (the data type is {datatype})")
    return np.dtype(f"{'>' if match[3] == '_be' else '<'}{match[2][0]}{int(match[2][1:]) // 8}")


def interleaved(store: Store, offset: int, channels: int, component: np.dtype) -> Reader:
    """A reader for samples stored one instant after another."""

    def read(start: int, count: int) -> np.ndarray:
        place = offset + 2 * start * channels * component.itemsize
        samples = _to_complex(store.read(place, 2 * count * channels, component))
        return np.ascontiguousarray(samples.reshape(count, channels).T)

    return read


def planar(store: Store, offset: int, channels: int, length: int, component: np.dtype) -> Reader:
    """A reader for samples stored one channel after another."""

    def read(start: int, count: int) -> np.ndarray:
        places = (offset + 2 * (n * length + start) * component.itemsize for n in range(channels))
        return np.array([_to_complex(store.read(at, 2 * count, component)) for at in places])

    return read


def whole_samples(name: str, size: int, channels: int, component: np.dtype) -> int:
    """How many instants ``size`` bytes hold."""
    length, rest = divmod(size, 2 * channels * component.itemsize)
    if rest or length < 0:
        raise ValueError(
            f"{name}: truncated, or not {channels}-channel {component.name} IQ: its {size} bytes "
            f"are not a whole number of samples"
        )
    return length


def open_raw(path: Path, channels: int, datatype: str | None) -> Recording:
    """A headerless file, as File Sink writes it. A suffix such as .ci16 can name the type."""
    suffix = path.suffix.lower()
    named = suffix[1:] if _DATATYPE.fullmatch(suffix[1:]) else _BY_SUFFIX.get(suffix, "cf32")
    component, store = component_type(datatype or named, str(path)), Store.of(path)
    length = whole_samples(store.name, store.size, channels, component)
    segment = Segment(length, interleaved(store, 0, channels, component))
    return Recording(store.name, (path,), channels, (segment,))


def open_npy(path: Path, channels: int | None) -> Recording:
    """One channel, or many in either orientation: time is the longer axis, unless told."""
    shape, fortran, dtype, offset = npy_header(path)
    if dtype.kind in "iuf":
        raise ValueError(f"{path}: {REAL_VALUED} (the array is {dtype.name})")
    if dtype.kind != "c" or len(shape) not in (1, 2):
        raise ValueError(f"{path}: expected complex (channels, time), not {dtype.name} {shape}")
    rows, columns = shape if len(shape) == 2 else (1, *shape)
    if rows == columns > 1:
        raise ValueError(f"{path}: the array is square, so either axis could be time")
    count = channels if channels in (rows, columns) and channels else min(rows, columns) or 1
    length, store = rows * columns // count, Store.of(path)
    if count > limits.ELEMENTS:
        raise ValueError(f"{path}: {count} channels are past the limit of {limits.ELEMENTS}")
    component = np.dtype(f"{dtype.byteorder}f{dtype.itemsize // 2}")
    read: Callable[[int, int], np.ndarray] = (
        planar(store, offset, count, length, component)
        if (count == rows) != fortran
        else interleaved(store, offset, count, component)
    )
    return Recording(store.name, (path,), count, (Segment(length, read),))


def npy_header(path: Path) -> tuple[tuple[int, ...], bool, np.dtype, int]:
    """The shape, order, type and data offset of a complete .npy file that holds no pickle."""
    try:
        with path.open("rb") as file:
            old = np.lib.format.read_magic(file) == (1, 0)
            read = (
                np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
            )
            shape, fortran, dtype = read(file)
            offset = file.tell()
    except OSError as error:
        raise ValueError(f"{path}: {error.strerror}") from None
    except Exception:  # NumPy's header parser raises several kinds
        raise ValueError(f"{path}: not a NumPy .npy file, or truncated in its header") from None
    if dtype.hasobject:
        raise ValueError(f"{path}: it holds pickled objects, which are never loaded")
    if path.stat().st_size < offset + np.prod(shape, dtype=float) * dtype.itemsize:
        raise ValueError(f"{path}: truncated: too short for an array of the shape {shape}")
    return shape, fortran, dtype, offset


def _to_complex(values: np.ndarray) -> np.ndarray:
    """Complex64 from I and Q in turn, with integers scaled to ±1 as SigMF's readers do."""
    with np.errstate(over="ignore"):
        parts = values.astype(np.float32, copy=False)
    if values.dtype.kind != "f":
        half = np.float32(2 ** (8 * values.itemsize - 1))
        parts = (parts - half if values.dtype.kind == "u" else parts) / half
    return parts.view(np.complex64)

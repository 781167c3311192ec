"""The one way in for recordings, for the commands and the recording source alike."""

from __future__ import annotations

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..base import checks, limits
from ..base.text import as_path
from .kraken import SYNC_WORD, open_iqf
from .raw import REAL_VALUED, npy_header, open_npy, open_raw
from .recording import Recording, side_by_side
from .sigmf_format import open_sigmf
from .sigmf_sources import resolve

_NOT_SAMPLES = (".csv", ".txt", ".json", ".npz", ".pkl", ".mat", ".h5", ".grc", ".png", ".zip")


def open_recording(
    paths: Any, *, channels: int | None = None, datatype: str | None = None, reference: bool = False
) -> Recording:
    """Open SigMF, raw, .npy or KrakenSDR .iqf files. No samples are kept in memory.

    Several files are the channels of one recording, but .iqf files follow each other in time.
    ``channels`` is checked against the files, and tells how one raw file is interleaved.
    ``datatype`` is a SigMF type, for raw files that are not complex64. Stretches marked as
    calibration are left out; with ``reference``, only they are kept, if there are any.
    """
    single = isinstance(paths, (str, os.PathLike))
    files = [
        as_path(p) for p in ([paths] if single else checks.items("paths", paths, "file names"))
    ]
    if not files:
        raise checks.invalid("paths", paths, "at least one file name")
    if channels is not None:
        channels = checks.integer("channels", channels, 1, limits.ELEMENTS)
    try:
        recording = _open(files, channels, datatype)
    except OSError as error:
        raise ValueError(f"{error.filename or files[0]}: {error.strerror or error}") from None
    if channels is not None and recording.channels != channels:
        raise ValueError(
            f"{recording.name}: {recording.channels} channels, but the array has "
            f"{channels} elements"
        )
    marked = any(segment.reference for segment in recording.segments)
    kept = (s for s in recording.segments if s.reference == (reference and marked))
    recording = replace(recording, segments=tuple(kept))
    if not len(recording):
        cause = "only calibration frames" if marked else "no samples"
        raise ValueError(f"{recording.name}: it holds {cause}")
    opening = recording.read(0, 1024)
    if (
        opening.shape[1] >= 64
        and opening.real.any()
        and not opening.imag.any()
        and np.ptp(opening.real, axis=1).any()
    ):
        raise ValueError(f"{recording.name}: {REAL_VALUED} (every Q is zero)")
    return recording


def load_covariance(path: Any, size: int | None = None) -> np.ndarray:
    """A covariance from a .npy file, checked."""
    file = as_path(path)
    shape = npy_header(file)[0]
    if len(shape) != 2 or max(shape) > limits.ELEMENTS:
        raise ValueError(f"{path}: a covariance is an N x N matrix, not of the shape {shape}")
    try:
        return checks.covariance(np.load(file, allow_pickle=False), size)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _open(files: list[Path], channels: int | None, datatype: str | None) -> Recording:
    indexes = [resolve(file) for file in files]
    kinds = ["SigMF" if index else _kind(file) for file, index in zip(files, indexes)]
    if len(set(kinds)) > 1:
        other = next(i for i, kind in enumerate(kinds) if kind != kinds[0])
        raise ValueError(f"{files[other]}: this is {kinds[other]}, but {files[0]} is {kinds[0]}")
    if kinds[0] == "SigMF":  # a shell pattern names both files of a recording
        return open_sigmf(list(dict.fromkeys(index for index in indexes if index)))
    if len(set(files)) < len(files):
        raise ValueError(f"{next(f for f in files if files.count(f) > 1)}: it is named twice")
    files = _in_numeric_order(files)
    if kinds[0] == ".iqf":
        return open_iqf(files)
    each = channels if len(files) == 1 else 1
    if kinds[0] == ".npy":
        return side_by_side([open_npy(file, each) for file in files])
    if each is None:
        raise ValueError(
            f"{files[0]}: a raw file does not say how many channels it has; give the array"
        )
    return side_by_side([open_raw(file, each, datatype) for file in files])


def _kind(file: Path) -> str:
    with file.open("rb") as stream:
        start = stream.read(6)
    suffix = file.suffix.lower()
    if start == b"\x93NUMPY" or suffix == ".npy":
        return ".npy"
    if start.startswith(SYNC_WORD) or suffix == ".iqf":
        return ".iqf"
    if suffix in _NOT_SAMPLES:
        raise ValueError(f"{file}: not a recording; SigMF, raw, .npy and .iqf files are read")
    return "raw"


def _in_numeric_order(files: list[Path]) -> list[Path]:
    """Undo a shell pattern's ch1, ch10, ch2. Any order that is not alphabetical was chosen."""
    names = [str(file) for file in files]
    alike = len({re.sub(r"\d+", "#", name) for name in names}) == 1
    spelled = [re.sub(r"[\W_]", "", name) for name in names]  # most locales skip punctuation
    if not alike or (names != sorted(names) and spelled != sorted(spelled)):
        return files
    return sorted(files, key=lambda file: [int(n) for n in re.findall(r"\d+", str(file))])

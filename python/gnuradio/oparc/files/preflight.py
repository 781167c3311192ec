"""Checks a recording ahead of its use, for an editor that asks again at every change."""

from __future__ import annotations

import functools
import os
import warnings
from collections.abc import Iterable
from pathlib import Path

from ..base.text import PathLike
from .raw import coding_of
from .reader import as_files, files_of, open_recording

_PACKED = (".gz", ".xz", ".zip", ".npz", ".mat")  # opening one may mean unpacking all of it
_LARGEST_PACKED = 2**24  # bytes, which unpack in under a second


def check_recording(
    paths: PathLike | Iterable[PathLike], channels: int, datatype: str | None
) -> None:
    """Raise the ValueError that opening would, as far as that can be known now and quickly.

    Files are left alone if one is not there yet, or has a relative name: the program that opens
    them may run later, in another folder.
    """
    if datatype is not None:
        coding_of(datatype, "datatype")
    if paths == "":  # to be given when the program is started
        return
    files = as_files(paths)
    found = [[part for part in files_of(file) if part.is_file()] for file in files]
    if not all(found) or not all(file.is_absolute() for file in files):
        return
    states = {part: os.stat(part) for parts in found for part in parts}
    if sum(s.st_size for p, s in states.items() if p.suffix.lower() in _PACKED) > _LARGEST_PACKED:
        return
    versions = tuple((state.st_size, state.st_mtime_ns) for state in states.values())
    if fault := _fault(tuple(files), channels, datatype, versions):
        raise ValueError(fault)


@functools.lru_cache(maxsize=64)
def _fault(
    files: tuple[Path, ...], channels: int, datatype: str | None, versions: object
) -> str | None:
    """``versions`` is only there to end the caching when a file changes."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            open_recording(files, channels=channels, datatype=datatype)
    except ValueError as error:
        return str(error)
    return None

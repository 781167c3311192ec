"""Reads and writes SigMF, with the geometry and phase offsets of its ``spatial`` extension.

The sigmf package handles the metadata. The samples are streamed here, because the package maps or
loads a whole data file.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..base import checks, limits
from ..base.optional import need
from ..base.text import PathLike, as_path
from .output import atomically
from .raw import component_type, interleaved, whole_samples
from .recording import Reader, Recording, Segment, side_by_side
from .sigmf_sources import ARCHIVES, COLLECTION, META, Source, find

_LARGEST_CHECKED = 2**28  # bytes; past it a checksum would delay the start by seconds
_GEOMETRY = "spatial:element_geometry"


def open_sigmf(paths: Sequence[Path]) -> Recording:
    """One recording, or several that are the channels of one."""
    found = [find(path) for path in paths]
    sources = [source for part in found for source in part.sources]
    indexes = [source.metadata["global"].get("spatial:channel_index") for source in sources]
    if all(isinstance(index, int) for index in indexes) and len(set(indexes)) == len(indexes):
        sources = [sources[i] for i in np.argsort(indexes)]
    parts = [_open(source) for source in sources]
    whole = side_by_side(parts)
    # A capture gives the positions of its own channels or of all, and outranks the collection.
    own = [part.positions for part in parts if part.positions is not None]
    choices = [*([np.concatenate(own)] if len(own) == len(parts) else []), *own]
    choices.append(_positions(found[0].geometry, str(paths[0])))
    positions = next((p for p in choices if p is not None and len(p) == whole.channels), None)
    name = str(paths[0]) if len(paths) == 1 else whole.name
    if positions is None and own and whole.channels > 1:
        raise ValueError(
            f"{name}: {_GEOMETRY} has {len(own[0])} elements, for {whole.channels} channels"
        )
    files = tuple(file for part in found for file in part.files)
    return replace(whole, name=name, files=files, positions=positions)


def _open(source: Source) -> Recording:
    name, data = source.name, source.data
    document = need("sigmf").SigMFFile(metadata=source.metadata)
    fields, captures = document.get_global_info(), document.get_captures() or [{}]
    if not isinstance(captures, list) or not all(isinstance(c, dict) for c in captures):
        raise ValueError(f"{name}: captures must be a list of objects")

    def whole(where: Mapping[str, Any], key: str, default: int, most: int = 2**62) -> int:
        return checks.integer(f"{name}: {key}", where.get(key, default), min(default, 1), most)

    component = component_type(fields.get("core:datatype"), name)
    channels = whole(fields, "core:num_channels", 1, limits.ELEMENTS)
    headers = np.cumsum([whole(capture, "core:header_bytes", 0) for capture in captures]).tolist()
    size = data.size - headers[-1] - whole(fields, "core:trailing_bytes", 0)
    length = whole_samples(data.name, size, channels, component)
    starts = [whole(capture, "core:sample_start", 0) for capture in captures]
    if starts[0] >= (offset := whole(fields, "core:offset", 0)):  # writers differ on counting it
        starts = [start - offset for start in starts]
    if starts != sorted(starts):
        raise ValueError(f"{name}: the captures must be in the order of their core:sample_start")
    if starts[-1] > length:
        raise ValueError(f"{data.name}: truncated: a capture starts at {starts[-1]}, past its end")
    _check_sum(source, fields.get("core:sha512"))
    segments, frequency, starts[0] = [], None, 0
    for capture, header, start, stop in zip(captures, headers, starts, [*starts[1:], length]):
        read = interleaved(
            data, header + 2 * start * channels * component.itemsize, channels, component
        )
        if turn := checks.number(f"{name}: phase_offset", capture.get("spatial:phase_offset", 0)):
            read = _turned(read, turn)
        frequency = _hertz(capture, "core:frequency", name) or frequency
        if stop > start:
            segments.append(
                Segment(stop - start, read, frequency, "spatial:calibration" in capture)
            )
    geometry = next((c[_GEOMETRY] for c in captures if _GEOMETRY in c), fields.get(_GEOMETRY))
    rate = _hertz(fields, "core:sample_rate", name)
    return Recording(name, (), channels, tuple(segments), rate, _positions(geometry, name))


def _hertz(where: Mapping[str, Any], key: str, name: str) -> float | None:
    value = where.get(key)
    return None if value is None or checks.number(f"{name}: {key}", value) <= 0 else float(value)


def _turned(read: Reader, degrees: float) -> Reader:
    undo = np.complex64(np.exp(-1j * np.radians(degrees)))
    return lambda start, count: read(start, count) * undo


def _check_sum(source: Source, expected: Any) -> None:
    data = source.data
    if not isinstance(expected, str) or data.size > _LARGEST_CHECKED:
        return
    digest = hashlib.sha512()
    for offset in range(0, data.size, 2**22):
        digest.update(data.bytes(offset, 2**22))
    if digest.hexdigest() != expected.lower():
        raise ValueError(
            f"{data.name}: truncated or altered: it does not match core:sha512 in {source.name}"
        )


def _positions(geometry: Any, name: str) -> np.ndarray | None:
    """Our x (right), y (forward), z from SigMF's X (forward), Y (left), Z."""
    if not geometry:
        return None
    entries = checks.items(f"{name}: {_GEOMETRY}", geometry, "a list of points")
    points = [entry.get("point") if isinstance(entry, dict) else entry for entry in entries]
    if None in points:  # marked as unknown
        return None
    theirs = checks.finite_array(f"{name}: {_GEOMETRY}", points)
    if theirs.ndim != 2 or theirs.shape[1] != 3:
        raise checks.invalid(f"{name}: {_GEOMETRY}", points, "points of three numbers each")
    return np.column_stack([0 - theirs[:, 1], theirs[:, 0], theirs[:, 2]])


def output_files(path: PathLike) -> tuple[Path, Path]:
    """The metadata and data files that an output name stands for."""
    path = as_path(path)
    if path.is_dir() or path.name.endswith((COLLECTION, *ARCHIVES)):
        raise ValueError(f"{path}: the output is a pair of SigMF files; name it like beam{META}")
    names = need("sigmf").sigmffile.get_sigmf_filenames(path)
    return names["meta_fn"], names["data_fn"]


def write_sigmf(
    path: PathLike,
    chunks: Iterable[np.ndarray],
    *,
    description: str,
    sample_rate: float | None,
    tunings: Mapping[int, float],
    positions: np.ndarray | None = None,
) -> None:
    """Write chunks of (channels, time). Neither file appears unless both are complete."""
    meta_path, data_path = output_files(path)
    digest, channels = hashlib.sha512(), 1
    with atomically(meta_path) as meta, atomically(data_path) as data:
        for chunk in chunks:
            channels, block = len(chunk), np.ascontiguousarray(chunk.T, "<c8").view(np.uint8).data
            digest.update(block)
            data.write(block)
        fields: dict[str, Any] = {
            "core:datatype": "cf32_le",
            "core:num_channels": channels,
            "core:description": description,
            "core:recorder": "gr-oparc",
            "core:sha512": digest.hexdigest(),
        }
        if sample_rate is not None:
            fields["core:sample_rate"] = sample_rate
        captures: dict[int, dict[str, Any]] = {0: {}}
        captures |= {start: {"core:frequency": hertz} for start, hertz in tunings.items()}
        if positions is not None:
            fields["core:extensions"] = [{"name": "spatial", "version": "1.0.0", "optional": True}]
            fields |= {"spatial:num_elements": channels, "spatial:channel_index": 0}
            captures[0][_GEOMETRY] = [{"point": [y, 0 - x, z]} for x, y, z in positions.tolist()]
        meta.write(_metadata(fields, captures, str(meta_path)).encode())
        meta.flush()
        data.flush()
        meta_path.unlink(missing_ok=True)  # old metadata must never describe the new data


def _metadata(fields: dict[str, Any], captures: dict[int, dict[str, Any]], name: str) -> str:
    document = need("sigmf").SigMFFile(global_info=fields)
    for start, capture in captures.items():
        document.add_capture(start, capture)
    try:
        document.validate()
    except need("jsonschema").ValidationError as error:
        raise ValueError(f"{name}: not valid as SigMF: {error.message}") from None
    return document.dumps() + "\n"

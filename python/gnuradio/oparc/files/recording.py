"""A recording, whatever its format: stretches of samples that are read on demand."""

from __future__ import annotations

import bisect
import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..model.array import Array
from ..model.calibration import Calibration

Reader = Callable[[int, int], np.ndarray]  # start, count -> complex64 (channels, count)

_CHUNK_ENTRIES = 2**20


class Segment(NamedTuple):
    length: int
    read: Reader
    frequency: float | None = None
    reference: bool = False  # a calibration signal, not the antennas


@dataclass(frozen=True, eq=False)
class Recording:
    """Multichannel samples on disk. ``positions`` are in metres, and None where not stored."""

    name: str
    files: tuple[Path, ...]
    channels: int
    segments: tuple[Segment, ...]
    sample_rate: float | None = None
    positions: np.ndarray | None = None

    def __len__(self) -> int:
        return self._starts[-1]

    @property
    def frequency(self) -> float | None:
        """In Hz, at the start."""
        return next((s.frequency for s in self.segments if s.frequency is not None), None)

    @property
    def array(self) -> Array | None:
        """The array that the metadata describes, if it has positions and a frequency."""
        if self.positions is None or self.frequency is None:
            return None
        return Array(self.positions, self.frequency)

    @property
    def tunings(self) -> dict[int, float]:
        """The frequency at the first sample, and at each sample where it changes."""
        tunings, last = {}, None
        for start, segment in zip(self._starts, self.segments):
            if segment.frequency not in (None, last) and segment.frequency is not None:
                tunings[start] = last = segment.frequency
        return tunings

    def read(self, start: int = 0, count: int | None = None) -> np.ndarray:
        """Complex64 samples (channels, time): ``count`` from ``start``, or as many as are left."""
        if start < 0:
            raise ValueError(f"start must be at least 0, not {start}")
        stop = len(self) if count is None else min(start + count, len(self))
        parts = []
        while start < stop:
            index = bisect.bisect_right(self._starts, start) - 1
            end = min(stop, self._starts[index + 1])
            parts.append(self.segments[index].read(start - self._starts[index], end - start))
            start = end
        if len(parts) == 1:
            return parts[0]
        return np.concatenate([np.empty((self.channels, 0), np.complex64), *parts], axis=1)

    def chunks(self, start: int = 0, stop: int | None = None) -> Iterator[np.ndarray]:
        """The samples in pieces of a few megabytes."""
        stop = len(self) if stop is None else min(stop, len(self))
        step = max(_CHUNK_ENTRIES // self.channels, 1024)
        for first in range(start, stop, step):
            yield self.read(first, min(step, stop - first))

    def corrected(self, calibration: Calibration) -> Recording:
        """With the calibration applied. Only the time that every channel covers remains."""
        lags = calibration.check_channels(self.channels).delays
        most, scale = int(lags.max()), (1 / calibration.gains[:, None]).astype(np.complex64)
        if most >= len(self):
            raise ValueError(f"{self.name}: shorter than the calibration's delay of {most} samples")

        def read(offset: int, start: int, count: int) -> np.ndarray:
            samples = self.read(offset + start, count + most)
            with np.errstate(all="ignore"):
                return np.array([row[lag : lag + count] for row, lag in zip(samples, lags)]) * scale

        segments = (
            s._replace(
                length=min(s.length, len(self) - most - at), read=functools.partial(read, at)
            )
            for at, s in zip(self._starts, self.segments)
        )
        return replace(self, segments=tuple(s for s in segments if s.length > 0))

    @functools.cached_property
    def _starts(self) -> list[int]:
        return [0, *itertools.accumulate(segment.length for segment in self.segments)]


def side_by_side(parts: Sequence[Recording]) -> Recording:
    """Recordings of the same time, as the channels of one."""
    first = parts[0]
    if len(parts) == 1:
        return first
    for part in parts[1:]:
        if len(part) != len(first):
            raise ValueError(
                f"{part.name}: the channels are of unequal length: {len(part)} samples here, "
                f"{len(first)} in {first.name}"
            )
        for what in ("sample_rate", "frequency"):
            ours, theirs = getattr(part, what), getattr(first, what)
            if ours and theirs and abs(ours / theirs - 1) > 1e-6:
                raise ValueError(
                    f"{part.name}: its {what} is {ours:g}, not {theirs:g} as in {first.name}"
                )

    def read(offset: int, start: int, count: int) -> np.ndarray:
        return np.concatenate([part.read(offset + start, count) for part in parts])

    return Recording(
        f"{first.name} and {len(parts) - 1} more",
        tuple(file for part in parts for file in part.files),
        sum(part.channels for part in parts),
        tuple(
            segment._replace(read=functools.partial(read, at))
            for at, segment in zip(first._starts, first.segments)
        ),
        first.sample_rate,
    )

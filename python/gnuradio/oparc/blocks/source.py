"""The Recording Source block."""

from __future__ import annotations

from typing import Any

import pmt

from ..files.reader import open_recording
from ..files.recording import Recording
from .base import DONE, Block, Buffers

_MOST_ENTRIES = 2**20


class recording_source(Block):
    """Plays a multichannel recording as N streams, with ``rx_freq`` and ``rx_rate`` tags.

    ``paths``, ``channels`` and ``datatype`` are as for :func:`open_recording`.
    """

    def __init__(
        self,
        paths: Any,
        repeat: bool = False,
        *,
        channels: int | None = None,
        datatype: str | None = None,
    ) -> None:
        recording = open_recording(paths, channels=channels, datatype=datatype or None)
        super().__init__("recording_source", 0, recording.channels)
        self._recording, self._repeat, self._position = recording, bool(repeat), 0
        self._tags = [(start, "rx_freq", hertz) for start, hertz in recording.tunings.items()]
        if recording.sample_rate is not None:
            self._tags.append((0, "rx_rate", recording.sample_rate))

    @property
    def recording(self) -> Recording:
        return self._recording

    def set_repeat(self, repeat: bool) -> None:
        self._repeat = bool(repeat)

    def work(self, input_items: Buffers, output_items: Buffers) -> int:
        if self._position == len(self._recording):
            if not self._repeat:
                return DONE
            self._position = 0
        start, most = self._position, _MOST_ENTRIES // len(output_items)
        samples = self._guard(
            "stopping", self._recording.read, start, min(len(output_items[0]), most)
        )
        if samples is None:
            return DONE
        count = samples.shape[1]
        due = [tag for tag in self._tags if start <= tag[0] < start + count]
        for channel, (out, row) in enumerate(zip(output_items, samples)):
            out[:count] = row
            for place, key, value in due:
                offset = self.nitems_written(channel) + place - start
                self.add_item_tag(channel, offset, pmt.intern(key), pmt.from_double(value))
        self._position += count
        return count

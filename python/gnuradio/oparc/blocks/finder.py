"""The Direction Finder block."""

from __future__ import annotations

from typing import Any

from ..engine.commands import same_size
from ..engine.status import Status
from ..engine.when.schedule import INTERVAL, SNAPSHOTS, Schedule
from ..estimation.direction_finding import Scan, Source
from ..instruments.finder import Finder
from ..model.array import Array, as_array
from . import tags
from .base import BUFFER, Block, Buffers
from .messages import pair, value_of


class direction_finder(Block):
    """N streams to the directions of the sources, once for each window.

    ``direction`` and ``azimuth`` carry the strongest source, and ``directions`` all of them. Given
    a ``look``, the first two follow the source nearest to it, and ``directions`` has the others.
    """

    def __init__(
        self,
        array: Array,
        method: str = "music",
        sources: int | None = None,
        *,
        azimuth: Any = None,
        elevation: Any = None,
        look: Any = None,
        snapshots: int = SNAPSHOTS,
        interval: int = INTERVAL,
        forgetting: float = 0.0,
        buffer: int = BUFFER,
    ) -> None:
        super().__init__("direction_finder", len(as_array(array)), 0, buffer)
        schedule = Schedule(len(array), snapshots, interval, forgetting)
        self._finder = Finder(array, (method, azimuth, elevation), schedule, Status(self._log))
        self._finder.set_sources(sources)
        self._finder.set_look(look)
        self._outlets = {
            port: self._outlet(port) for port in ("direction", "azimuth", "directions")
        }
        self._listen("sources", lambda message: self.set_sources(value_of(message)))
        self._listen("look", lambda message: self.set_look(value_of(message)))

    def set_sources(self, sources: int | None) -> None:
        self._submit(lambda: self._finder.set_sources(sources))

    def set_look(self, look: Any) -> None:
        self._submit(lambda: self._finder.set_look(look))

    def set_array(self, array: Array) -> None:
        self._submit(lambda: self._finder.use(same_size(array, self._finder.array)))

    def work(self, input_items: Buffers, output_items: Buffers) -> int:
        gateway, count = self.gateway, len(input_items[0])
        found = tags.collect(gateway, len(input_items), count)
        for acting, start, stop in tags.stretches(
            found, gateway.nitems_read(0), count, ("rx_freq",)
        ):
            for command in tags.commands(acting, self._finder.array, self._guard)[-1:]:
                self._guard("tag 'rx_freq' refused", self._retune, command["freq"])
            for _, scan in self._finder.feed(input_items, start, stop):
                self._send(scan)
        return count

    def _retune(self, frequency: Any) -> None:
        if frequency != self._finder.array.frequency:
            self._finder.use(self._finder.array.tuned(frequency))

    def _send(self, scan: Scan) -> None:
        wanted, others = self._finder.sort(scan)
        if wanted is not None:
            self._outlets["direction"](lambda: pair("look", _direction(wanted)))
            self._outlets["azimuth"](lambda: pair("angle", wanted.azimuth))
        if others:  # in the order of azimuth, so that each keeps its place among the constraints
            self._outlets["directions"](lambda: pair("angles", [*map(_direction, sorted(others))]))


def _direction(source: Source) -> Any:
    return source.azimuth if source.elevation == 0 else source[:2]

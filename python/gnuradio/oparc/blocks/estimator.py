"""The Covariance Estimator block."""

from __future__ import annotations

from typing import Any

from ..base import checks
from ..base.threads import blas_for
from ..engine.commands import Command
from ..engine.settings import Settings
from ..engine.when.schedule import INTERVAL, SNAPSHOTS, Schedule
from ..estimation.accumulator import Estimate
from ..estimation.covariance import ForwardBackward
from ..estimation.noise import split
from ..model.array import Array, as_array
from . import tags
from .base import Block, Buffers, buffer_for
from .messages import command_of, pdu
from .steered import CONTROL_TAGS

_KEYS = ("train", "freeze", "freq")


class covariance_estimator(Block):
    """N streams to a ``covariance`` PDU for each training window.

    With ``vectors`` it also has an output stream of N² values, column by column as gr-doa has them.
    """

    def __init__(
        self,
        array: Array,
        snapshots: int = SNAPSHOTS,
        interval: int = INTERVAL,
        *,
        forgetting: float = 0.0,
        forward_backward: bool = False,
        gated: bool = False,
        vectors: bool = False,
        buffer: int | None = None,
    ) -> None:
        size = checks.integer("the number of elements", len(as_array(array)), 2)
        schedule = Schedule(size, snapshots, interval, forgetting, gated=bool(gated))
        buffer = buffer_for(size, schedule.interval) if buffer is None else buffer
        super().__init__(
            "covariance_estimator", size, int(bool(vectors)), buffer, size**2 if vectors else 1
        )
        self._schedule = schedule
        self._average = ForwardBackward(array) if forward_backward else None
        self._settings = Settings(array)
        self._gated = bool(gated)
        self._unsent: list[Any] = []
        self._offset = 0
        self._publish = self._outlet("covariance")
        self._listen("cmd", lambda message: self._command(self._own(command_of(message))))

    def set_train(self, train: bool) -> None:
        self._command({"train": train})

    def set_freeze(self, freeze: bool) -> None:
        self._command({"freeze": freeze})

    def set_array(self, array: Array) -> None:
        self._command({"array": array})

    def work(self, input_items: Buffers, output_items: Buffers) -> int:
        first, count = self.gateway.nitems_read(0), len(input_items[0])
        if output_items:  # take no more than there is room to answer
            room = len(output_items[0]) // self._width - len(self._unsent)
            count = max(min(count, room * self._schedule.snapshots), 0)
        found = tags.collect(self.gateway, len(input_items), count) if count else []
        for acting, start, stop in tags.stretches(found, first, count, CONTROL_TAGS):
            self._offset = first + start
            for command in tags.commands(acting, self._settings.array, self._guard):
                own = {key: command[key] for key in _KEYS if key in command}
                self._guard("change refused", self._change, own)
            for end, estimate in self._schedule.feed(input_items, start, stop):
                self._send(estimate, first + end)
        self._offset = first + count
        for out in output_items:
            slots = out.reshape(-1, self._width)
            self._produced = min(len(slots), len(self._unsent))
            for slot in slots[: self._produced]:
                slot[:] = self._unsent.pop(0)
        return count

    @staticmethod
    def _own(command: Command) -> Command:
        for key in command:
            checks.choice("the key", key, _KEYS)
        return command

    def _command(self, command: Command) -> None:
        self._submit(lambda: self._change(command))

    def _change(self, command: Command) -> None:
        before, self._settings = self._settings, self._settings.changed(command)
        after = self._settings
        if after.array.frequency != before.array.frequency:
            self._schedule.forget()
        if estimate := self._schedule.listen(after.listens(self._gated), frozen=after.freeze):
            self._send(estimate, self._offset)

    def _send(self, estimate: Estimate, offset: int) -> None:
        if self._average is not None:
            estimate = estimate._replace(covariance=self._average(estimate.covariance))
        if self._width > 1:
            self._unsent.append(estimate.covariance.T.ravel())
        self._publish(lambda: self._pdu(estimate, offset))

    def _pdu(self, estimate: Estimate, offset: int) -> Any:
        noise_power, sources = 0.0, 0
        if estimate.covariance.any():
            with blas_for(len(estimate.covariance)):
                spectrum = split(estimate.covariance, estimate.snapshots)
            noise_power, sources = spectrum.noise_power, spectrum.sources
        fields = {
            "noise_power": noise_power,
            "sources": sources,
            "snapshots": float(estimate.snapshots),
            "damaged": estimate.damaged,
            "freq": self._settings.array.frequency,
            "offset": offset,
        }
        return pdu(fields, estimate.covariance)

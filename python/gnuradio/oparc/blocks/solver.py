"""The Weight Solver block."""

from __future__ import annotations

from typing import Any

from ..base import checks
from ..engine.adapter import Adapter
from ..engine.commands import Settings
from ..engine.status import Status
from ..estimation.accumulator import Estimate
from ..estimation.noise import UNKNOWN_SNAPSHOTS
from ..model.array import Array
from .messages import elements, metadata
from .steered import Steered


class weight_solver(Steered):
    """``covariance`` PDUs to ``beam`` PDUs. When it falls behind it solves only the newest."""

    def __init__(
        self,
        array: Array,
        look: Any,
        constraints: Any = (),
        mask: Any = None,
        method: str = "qcmv",
        training: str = "protected",
        *,
        loading_db: float | None = None,
        sources: int | None = None,
    ) -> None:
        super().__init__("weight_solver", 0, 0)
        self._attach(
            Adapter(
                array,
                look,
                constraints,
                mask,
                method,
                training,
                loading_db=loading_db,
                sources=sources,
                status=Status(self._log),
            )
        )
        self._gated = training == "gated"
        self._newest: Any = None
        self._last_offset, self._last_freq = 0, array.frequency
        self._listen("covariance", self._on_covariance)

    def _on_covariance(self, message: Any) -> None:
        with self._lock:
            if self._inbox:  # a gate or freeze that came first applies to this one
                self._drain()
            if self._adapter.settings.listens(self._gated):
                self._newest = message
                self._submit()

    def _settle(self, inbox: list[Any]) -> None:
        super()._settle(inbox)
        message, self._newest = self._newest, None
        if message is not None:
            self._guard("message on 'covariance' refused", self._learn, message)

    def _learn(self, message: Any) -> None:
        size, fields, values = len(self._adapter.beam.weights), metadata(message), elements(message)
        if values.size != size**2:
            raise ValueError(f"covariance must have {size} x {size} values, not {values.size}")
        matrix = values.reshape(size, size)
        estimate = Estimate(
            checks.covariance(matrix, size) if matrix.any() else matrix,
            checks.number("snapshots", fields.get("snapshots", UNKNOWN_SNAPSHOTS), 0),
            checks.integer("damaged", fields.get("damaged", 0), 0),
        )
        self._last_offset = checks.integer("offset", fields.get("offset", self._last_offset), 0)
        freq = fields.get("freq", self._last_freq)
        if freq != self._last_freq and self._adapter.settings.array.frequency is not None:
            self._adapter.adopt(self._adapter.settings.changed({"freq": freq}))
        self._last_freq = freq
        if self._adapter.learn(estimate):
            self._announce(self._last_offset)

    def _adopt(self, settings: Settings) -> None:
        if self._adapter.adopt(settings):
            self._announce(self._last_offset)

    def _offset(self) -> int:
        return self._last_offset

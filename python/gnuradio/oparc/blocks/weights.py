"""The Apply Weights block."""

from __future__ import annotations

import os
from typing import Any

import numpy as np

from ..base import checks, limits
from ..engine.combine import Combiner
from ..engine.status import Status
from ..files.weights import load_weights
from ..model.array import Array
from . import tags
from .base import BUFFER, Block, Buffers
from .messages import elements


class apply_weights(Block):
    """N streams to ``wᴴx``, with ``w`` from ``beam`` PDUs.

    ``array`` may be just the number of channels. ``weights``, a vector or a saved file, are the
    ones to start with; with none it passes channel 0 until the first beam arrives.
    """

    def __init__(self, array: Array | int, weights: Any = None, *, buffer: int = BUFFER) -> None:
        count = len(array) if isinstance(array, Array) else array
        size = checks.integer("the number of channels", count, 1, limits.ELEMENTS)
        super().__init__("apply_weights", size, 1, buffer)
        self._size, self._status = size, Status(self._log)
        self._use(weights)
        self._listen("beam", lambda message: self._use(elements(message)))

    def set_weights(self, weights: Any) -> None:
        self._guard("weights refused", self._use, weights)

    def work(self, input_items: Buffers, output_items: Buffers) -> int:
        out = output_items[0]
        tags.pass_on(self.gateway, tags.collect(self.gateway, self._size, len(out)))
        if not self._combine(input_items, out, 0, len(out)):
            self._status.damaged()
        return len(out)

    def _use(self, weights: Any) -> None:
        name = "weights"
        if isinstance(weights, (str, os.PathLike)):
            name, weights = f"the weights in {weights}", load_weights(weights) if weights else None
        if weights is None:
            weights = np.eye(self._size)[0]
        vector = checks.finite_array(name, getattr(weights, "weights", weights), complex)
        if vector.shape != (self._size,):
            raise ValueError(
                f"{name} must be {self._size} numbers, one a channel, not {vector.size}"
            )
        self._combine = Combiner(vector)

"""The streaming beamformer."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..base import checks
from ..designs.beam import Beam
from ..estimation.covariance import estimate_from
from ..model.array import Array, as_array
from ..model.directions import as_direction
from .adaptation import Adaptation
from .commands import AdaptiveSetters, Command
from .pattern.specification import Specification
from .settings import Settings
from .status import Status, Warn
from .stream import Stream
from .wanted.choice import TRAININGS, Naming
from .when.schedule import INTERVAL, SNAPSHOTS, Schedule


class Beamformer(AdaptiveSetters):
    """Turns N streams into one, adapting as it goes.

    It starts on the beam for white noise, trains on the first ``snapshots`` samples of every
    ``interval``, and uses the new weights from the sample after them. The output depends only on
    the samples, never on how they were cut into calls.

    ``forgetting`` is the weight that past windows keep at each update, ``loading_db`` is diagonal
    loading above the noise, and ``sources`` fixes the number of sources. Faults in the stream go
    to ``warn``, or to the logger "gnuradio.oparc". Use it from one thread at a time.
    """

    def __init__(
        self,
        array: Array,
        look: Any,
        constraints: Any = (),
        mask: Any = None,
        method: str = "qcmv",
        snapshots: int = SNAPSHOTS,
        interval: int = INTERVAL,
        training: str = "protected",
        *,
        forgetting: float = 0.0,
        loading_db: float | None = None,
        sources: int | None = None,
        warn: Warn | None = None,
    ) -> None:
        status = Status(warn)
        first = Specification.of(as_direction(look, "look"), constraints, mask)
        settings = Settings(as_array(array), (first,)).changed(
            {
                "loading_db": loading_db,
                "sources": sources,
                "snapshots": snapshots,
                "interval": interval,
                "forgetting": forgetting,
            }
        )
        naming = Naming(checks.choice("training", training, TRAININGS))
        schedule = Schedule(len(array), snapshots, interval, forgetting, gated=training == "gated")
        self._stream = Stream(Adaptation(settings, method, naming, status), schedule, status)

    @property
    def beam(self) -> Beam:
        """The beam in use."""
        return self._stream.adaptation.beams[0]

    def process(self, x: Any) -> np.ndarray:
        """The complex64 output for samples of the shape (channels, time)."""
        samples = checks.samples(x, len(self.beam.weights))
        if samples.dtype != np.complex64 or samples.strides[1] != samples.itemsize:
            with np.errstate(over="ignore"):
                samples = np.ascontiguousarray(samples, np.complex64)
        out = np.empty(samples.shape[1], np.complex64)
        self._stream.run(list(samples), out, 0, len(out))
        return out

    def prime(self, x: Any) -> None:
        """Learn from ``x`` now, outside the schedule, so that the next output is already clean."""
        samples = checks.samples(x, len(self.beam.weights))
        self._stream.learn(estimate_from([samples], len(samples)))

    def command(self, command: Command) -> None:
        """Apply all of a dict of changes, solving on the last covariance, or raise ValueError."""
        self._stream.adopt(self._stream.adaptation.settings.changed(command))

"""The two beamformer blocks."""

from __future__ import annotations

from typing import Any

from ..designs.beam import Beam
from ..engine.beamformer import Beamformer
from ..engine.commands import AdaptiveSetters
from ..engine.settings import Settings
from ..model.array import Array
from . import tags
from .base import Buffers, buffer_for
from .messages import beam_pdu
from .steered import CONTROL_TAGS, Steered


class _BeamformerBlock(Steered, AdaptiveSetters):
    def __init__(
        self, name: str, array: Array, *arguments: Any, buffer: int | None = None, **options: Any
    ) -> None:
        warn = options.pop("warn", None) or (lambda message: self._log(message))
        stream = Beamformer(array, *arguments, warn=warn, **options)._stream
        if buffer is None:
            buffer = buffer_for(len(array), stream.schedule.interval)
        super().__init__(name, len(array), 1, buffer)
        self._stream = stream
        self._stream.on_beam = lambda _: self._announce()
        self._attach(stream._status)

    def work(self, input_items: Buffers, output_items: Buffers) -> int:
        out, gateway = output_items[0], self.gateway
        first = self._stream.offset = gateway.nitems_read(0)
        found = tags.collect(gateway, len(input_items), len(out))
        tags.pass_on(gateway, found)
        for acting, start, stop in tags.stretches(found, first, len(out), CONTROL_TAGS):
            if acting:
                commands = tags.commands(acting, self._settings().array, self._guard)
                self._guard("internal error", self._settle, commands)
            self._stream.run(input_items, out, start, stop)
        return len(out)

    def _adopt(self, settings: Settings) -> None:
        self._stream.adopt(settings)

    def _settings(self) -> Settings:
        return self._stream.adaptation.settings

    def _beams(self) -> list[Beam]:
        return self._stream.adaptation.beams

    def _announce(self) -> None:
        state = self._stream.adaptation.state
        self._publish(lambda: beam_pdu(state.outputs[0].beam, state.analysis, self._stream.offset))


class qcmv_beamformer(_BeamformerBlock):
    """N streams to the one with the best SINR, under exact levels and a mask.

    It takes the arguments of :class:`Beamformer`, and ``buffer``, the samples a call can get.
    """

    def __init__(self, array: Array, look: Any, *arguments: Any, **options: Any) -> None:
        super().__init__("qcmv_beamformer", array, look, *arguments, **options)


class quiescent_beamformer(_BeamformerBlock):
    """N streams to one, with the pattern designed for ``mask`` plus nulls on the interference.

    It takes the arguments of :class:`Beamformer`, and ``buffer``, the samples a call can get.
    """

    def __init__(
        self, array: Array, look: Any, mask: Any, constraints: Any = (), **options: Any
    ) -> None:
        options = {"method": "quiescent", **options}
        super().__init__("quiescent_beamformer", array, look, constraints, mask, **options)

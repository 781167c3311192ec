"""The control ports that the beamformers and the weight solver share."""

from __future__ import annotations

from typing import Any

from ..designs.beam import Beam
from ..engine.adapter import Adapter
from ..engine.batch import apply_batch
from ..engine.commands import Command, Setters, Settings
from .base import Block
from .messages import beam_pdu, command_of, value_of

CONTROL_TAGS = ("cmd", "train", "rx_freq")


class Steered(Setters, Block):
    """Takes ``look``, ``angles`` and ``cmd``, and publishes each new ``beam``."""

    def _attach(self, adapter: Adapter) -> None:
        self._adapter = adapter
        self._publish = self._outlet("beam")
        self._announced = False
        self._listen("look", lambda message: self.set_look(value_of(message)))
        self._listen("angles", lambda message: self.set_angles(value_of(message)))
        self._listen("cmd", lambda message: self.command(command_of(message)))

    @property
    def beam(self) -> Beam:
        """The beam in use, with every change so far applied."""
        self._drain()
        return self._adapter.beam

    def command(self, command: Command) -> None:
        """Apply a dict of changes, whole or not at all. A refusal is logged, not raised."""
        self._submit(command)

    def start(self) -> bool:
        self._announced = False
        return super().start()

    def _adopt(self, settings: Settings) -> None:
        raise NotImplementedError

    def _offset(self) -> int:
        raise NotImplementedError

    def _settle(self, inbox: list[Any]) -> None:
        if inbox:
            apply_batch(inbox, lambda: self._adapter.settings, self._adopt, self._refuse)
        if not self._announced:  # so that a display has something to show before the first window
            self._announce(self._offset())

    def _refuse(self, error: ValueError) -> None:
        self._log(f"change refused: {error}")

    def _announce(self, offset: int) -> None:
        self._announced = True
        self._publish(lambda: beam_pdu(self._adapter.beam, self._adapter.analysis, offset))

"""The Array Simulator block."""

from __future__ import annotations

import re
from typing import Any

from ..base import checks
from ..engine.commands import Command, same_size
from ..instruments.simulator import Simulator
from ..model.array import Array
from ..model.calibration import Calibration
from . import tags
from .base import Block, Buffers
from .messages import command_of, value_of


class array_simulator(Block):
    """K source streams to the N element streams of an array, with seeded noise.

    A direction of None is a reference wired to every channel. The options are ``gain_error_db``
    and ``phase_error`` (standard deviations), and each channel's ``gains`` and ``delays``.
    """

    def __init__(
        self, array: Array, directions: Any, noise_power: float = 1.0, seed: int = 0, **options: Any
    ) -> None:
        simulator = Simulator(array, directions, noise_power, seed, **options)
        # Small buffers, so that a source's move shows soon.
        super().__init__("array_simulator", len(simulator.directions), len(array), 8192)
        self._simulator = simulator
        self._listen("directions", lambda message: self.set_directions(value_of(message)))
        self._listen("cmd", lambda message: self._command(command_of(message)))

    @property
    def errors(self) -> Calibration:
        """The channels' true gains and delays."""
        return self._simulator.errors

    def set_directions(self, directions: Any) -> None:
        self._command({"directions": directions})

    def set_noise_power(self, noise_power: float) -> None:
        self._command({"noise_power": noise_power})

    def set_array(self, array: Array) -> None:
        self._command({"array": array})

    def work(self, input_items: Buffers, output_items: Buffers) -> int:
        count = len(output_items[0])
        found = tags.collect(self.gateway, len(input_items), count)
        tags.pass_on(self.gateway, found, range(len(output_items)))
        self._simulator.run(input_items, output_items)
        return count

    def _command(self, command: Command) -> None:
        self._submit(lambda: self._change(command))

    def _change(self, command: Command) -> None:
        simulator = self._simulator
        array, noise_power = simulator.array, simulator.noise_power
        directions = command.get("directions", list(simulator.directions))
        for key, value in command.items():
            if one := re.fullmatch(r"direction(\d{1,9})", key):
                directions = checks.items("directions", directions, "a list")
                directions[checks.integer("the index", int(one[1]), 0, len(directions) - 1)] = value
            elif key in ("array", "freq"):
                array = same_size(value, array) if key == "array" else array.tuned(value)
            elif key == "noise_power":
                noise_power = value
            elif key != "directions":
                raise checks.invalid("the key", key, "directions, directionN, noise_power or freq")
        simulator.aim(array, directions, noise_power)

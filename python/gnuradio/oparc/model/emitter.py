"""A simulated source: where it is, when it is on, and which frequencies it fills."""

from __future__ import annotations

import copy
import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..base import checks, limits
from .aliases import DirectionLike
from .directions import Direction, as_direction, as_directions

_MOST_ECHOES = 64
_ECHO_RANGE_DB = 200
# A source moves in steps of this angle (degrees), but in no more than one for this many samples.
_STEP_ANGLE, _SHORTEST_STEP = 0.01, 64
_FOREVER = 2**62


class Echo(NamedTuple):
    """A copy of a source from another direction."""

    direction: Direction
    level_db: float
    delay: float = 0.0
    phase: float = 0.0


@dataclass(frozen=True, init=False)
class Emitter:
    """A source of the Array Simulator that does more than stand still.

    Times are in samples of the simulator's output, from its first. Frequencies are in Hz, or in
    cycles a sample if the simulator has no sample rate.

    Args:
        direction: An azimuth or (azimuth, elevation) in degrees, or None for a wired reference.
        on: How long it stays on, from ``start``. Default None: for good.
        period: It comes on again at this interval, so that it blinks or pulses. Default None: once.
        start: When it first comes on (0).
        hop: More directions. It jumps to each in turn, then back to ``direction``, and so on.
        move: The same, but it travels to each at a steady speed.
        every: The time from one direction of ``hop`` or ``move`` to the next.
        echoes: Entries (direction, dB[, delay in samples[, phase in degrees]]), each relative to
            the direct path. They switch with the source, and do not move.
        centre: The offset from the array's frequency, by which the waveform is shifted (0).
        width: A band to which the waveform is filtered before that, so that white noise keeps its
            power. Default None: no filter.
        distance: From the array's centre, in the unit of its positions. Default None: a plane wave.

    Raises:
        ValueError: An argument is out of range, or lacks another that it needs.
    """

    direction: Direction | None
    on: int | None
    period: int | None
    start: int
    hop: tuple[Direction, ...]
    move: tuple[Direction, ...]
    every: int | None
    echoes: tuple[Echo, ...]
    centre: float
    width: float | None
    distance: float | None

    def __init__(
        self,
        direction: DirectionLike | None,
        *,
        on: int | None = None,
        period: int | None = None,
        start: int = 0,
        hop: float | Sequence[DirectionLike] = (),
        move: float | Sequence[DirectionLike] = (),
        every: int | None = None,
        echoes: Sequence[Sequence[DirectionLike]] = (),
        centre: float = 0.0,
        width: float | None = None,
        distance: float | None = None,
    ) -> None:
        vars(self).update(
            on=None if on is None else checks.integer("on", on, 1),
            period=None if period is None else checks.integer("period", period, 1),
            start=checks.integer("start", start, 0),
            hop=tuple(as_directions(hop, "hop")),
            move=tuple(as_directions(move, "move")),
            every=None if every is None else checks.integer("every", every, 1),
            echoes=tuple(map(_as_echo, checks.items("echoes", echoes, "a list"))),
            centre=checks.number("centre", centre),
            width=None if width is None else checks.positive("width", width),
            distance=None if distance is None else checks.positive("distance", distance),
        )
        self._place(direction)
        checks.integer("the number of echoes", len(self.echoes), 0, _MOST_ECHOES)
        if self.period is not None and (self.on is None or self.on > self.period):
            raise checks.invalid("on", on, f"from 1 to the period of {self.period} samples")
        if self.hop and self.move:
            raise ValueError("a source must be given hop or move, not both")
        if bool(self.hop or self.move) != (every is not None):
            raise ValueError("every must be given together with hop or move")

    def toward(self, direction: DirectionLike | None) -> Emitter:
        """The same source at another ``direction``."""
        moved = copy.copy(self)
        moved._place(direction)
        return moved

    def is_on(self, first: int, count: int) -> np.ndarray | None:
        """Whether it is on at each of ``count`` times from ``first``, or None if it always is."""
        if self.on is None and not self.start:
            return None
        since = np.arange(first - self.start, first - self.start + count)
        return (since >= 0) & (since % (self.period or _FOREVER) < (self.on or _FOREVER))

    def position(self, time: int) -> tuple[Direction | None, int]:
        """Its direction at ``time``, and the time until which it stays there."""
        if self.every is None or self.direction is None:
            return self.direction, _FOREVER
        if time < 0:
            return self.direction, 0
        stops = (self.direction, *self.hop, *self.move)
        leg, since = divmod(time, self.every)
        here, there = stops[leg % len(stops)], stops[(leg + 1) % len(stops)]
        if self.hop or here == there:
            return here, time - since + self.every
        speed = np.subtract(there, here) / self.every
        step = int(max(_STEP_ANGLE / max(np.abs(speed).max(), 1 / _FOREVER), _SHORTEST_STEP))
        begun = since - since % step
        until = time - since + min(begun + step, self.every)
        return Direction(*(here + speed * begun).tolist()), until

    def _place(self, direction: DirectionLike | None) -> None:
        if direction is None and (self.hop or self.move or self.distance):
            raise ValueError(
                "a source that hops, moves or has a distance must be given a direction"
            )
        vars(self)["direction"] = None if direction is None else as_direction(direction)


EmitterLike = DirectionLike | Emitter | Mapping[str, Any] | None
"""A direction, None for a wire to all channels, an Emitter, or a dict of an Emitter's arguments."""


def as_emitter(value: EmitterLike) -> Emitter:
    """An Emitter from any way of giving one."""
    if isinstance(value, Emitter):
        return value
    if not isinstance(value, Mapping):
        return Emitter(value)
    known = list(inspect.signature(Emitter).parameters)
    for key in value:
        checks.choice("a source's key", key, known)
    if "direction" not in value:
        raise checks.invalid("a source", value, "a dict with the key 'direction'")
    return Emitter(**value)


def _as_echo(value: Sequence[DirectionLike]) -> Echo:
    rule = "(direction, dB[, delay[, phase]])"
    parts = checks.items("an echo", value, rule)
    if not 2 <= len(parts) <= len(Echo._fields):
        raise checks.invalid("an echo", value, rule)
    echo = Echo(*parts)
    return Echo(
        as_direction(echo.direction, "an echo's direction"),
        checks.number("an echo's level", echo.level_db, -_ECHO_RANGE_DB, _ECHO_RANGE_DB),
        checks.number("an echo's delay", echo.delay, 0, limits.DELAY),
        checks.number("an echo's phase", echo.phase),
    )

"""The settings that can change while a stream runs, and the commands that change them."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from ..base import checks
from ..model.array import Array, as_array
from ..model.constraints import Constraint, as_constraints
from ..model.directions import Direction, as_direction, as_directions
from ..model.mask import Mask, as_mask

Command = Mapping[str, Any]

# In the order in which a command's keys take effect. "angle" and "level" take an index.
_KEYS = (
    "array",
    "freq",
    "look",
    "constraints",
    "angles",
    "levels",
    "angle",
    "level",
    "mask",
    "train",
    "freeze",
)
_INDEXED = re.compile(r"(angle|level)(\d{1,9})")


@dataclass(frozen=True)
class Settings:
    array: Array
    look: Direction
    constraints: tuple[Constraint, ...] = ()
    mask: Mask | None = None
    train: bool = False
    freeze: bool = False

    @property
    def shape(self) -> tuple[Array, Direction, Mask | None]:
        """What a quiescent design depends on."""
        return self.array, self.look, self.mask

    def listens(self, gated: bool) -> bool:
        """Whether what arrives now is learnt from."""
        return not self.freeze and (self.train or not gated)

    def changed(self, command: Command) -> Settings:
        """The settings after ``command``. Whether a beam can meet them is not checked here."""
        if not isinstance(command, Mapping):
            raise checks.invalid("command", command, "a dict of keys and values")
        settings = self
        for key in sorted(command, key=_rank):
            settings = replace(settings, **settings._change(key, command))
        return settings

    def _change(self, key: str, command: Command) -> dict[str, Any]:
        value = command[key]
        if indexed := _INDEXED.fullmatch(key):
            return {"constraints": self._with_one(indexed[1], int(indexed[2]), value)}
        if key == "array":
            return {"array": same_size(value, self.array)}
        if key == "freq":
            same = checks.positive("freq", value) == self.array.frequency
            return {"array": self.array if same else self.array.tuned(value)}
        if key == "angles":
            return {"constraints": self._moved(as_directions(value, key), "levels" in command)}
        if key == "levels":
            return {"constraints": self._relevelled(value)}
        readers: dict[str, Callable[[Any], Any]] = {
            "look": functools.partial(as_direction, name="look"),
            "constraints": as_constraints,
            "mask": as_mask,
        }
        return {key: readers.get(key, functools.partial(checks.flag, key))(value)}

    def _with_one(self, field: str, index: int, value: Any) -> tuple[Constraint, ...]:
        if index >= len(self.constraints):
            raise ValueError(
                f"{field}{index} is out of range: there are {len(self.constraints)} constraints, "
                f"numbered from 0"
            )
        old = self.constraints[index]
        place = (value, old.level) if field == "angle" else (old.direction, value)
        new = Constraint(place[0], place[1], old.kind)
        return (*self.constraints[:index], new, *self.constraints[index + 1 :])

    def _moved(self, directions: list[Direction], new_levels: bool) -> tuple[Constraint, ...]:
        shapes = [(c.level, c.kind) for c in self.constraints]
        if len(directions) != len(shapes):
            if new_levels:  # they follow in this command, so only the kind has to be known
                shapes = [(0.0, kind) for _, kind in shapes] or [(0.0, "equal")]
            if len(set(shapes)) != 1:
                raise ValueError(
                    f"angles has {len(directions)} directions for {len(self.constraints)} "
                    f"constraints; their number can change only if all share one level and kind"
                )
            shapes = shapes[:1] * len(directions)
        return as_constraints([(d, *shape) for d, shape in zip(directions, shapes)])

    def _relevelled(self, value: Any) -> tuple[Constraint, ...]:
        levels = [value] if checks.is_real(value) else checks.items("levels", value, "a list of dB")
        if len(levels) == 1:
            levels *= len(self.constraints)
        if len(levels) != len(self.constraints):
            raise checks.invalid("levels", value, f"one level, or {len(self.constraints)} of them")
        return tuple(Constraint(c.direction, db, c.kind) for c, db in zip(self.constraints, levels))


class Setters:
    """``set_look(...)``, ``set_angle0(...)`` and so on: one setter for each command key."""

    def command(self, command: Command) -> None:
        raise NotImplementedError

    def __getattr__(self, name: str) -> Any:
        key = name.removeprefix("set_")
        if key != name and _INDEXED.fullmatch(key):
            return lambda value: self.command({key: value})
        further = getattr(super(), "__getattr__", None)  # a block passes the rest to GNU Radio
        if further is None:
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        return further(name)

    def set_array(self, array: Array) -> None:
        self.command({"array": array})

    def set_freq(self, freq: float) -> None:
        self.command({"freq": freq})

    def set_look(self, look: Any) -> None:
        self.command({"look": look})

    def set_constraints(self, constraints: Any) -> None:
        self.command({"constraints": constraints})

    def set_angles(self, angles: Any) -> None:
        self.command({"angles": angles})

    def set_levels(self, levels: Any) -> None:
        self.command({"levels": levels})

    def set_mask(self, mask: Any) -> None:
        self.command({"mask": mask})

    def set_train(self, train: bool) -> None:
        self.command({"train": train})

    def set_freeze(self, freeze: bool) -> None:
        self.command({"freeze": freeze})


def same_size(value: Any, present: Array) -> Array:
    """A new array for a running stream, whose number of channels cannot change."""
    if len(as_array(value)) != len(present):
        raise checks.invalid("array", value, f"an array of {len(present)} elements, as before")
    return value


def _rank(key: Any) -> int:
    indexed = _INDEXED.fullmatch(key) if isinstance(key, str) else None
    if indexed is None and (key not in _KEYS or key in ("angle", "level")):
        known = ", ".join(k + "N" if k in ("angle", "level") else k for k in _KEYS[1:])
        raise ValueError(f"unknown key {str(key)[:40]!r}; the keys are {known}")
    return _KEYS.index(indexed[1] if indexed else key)

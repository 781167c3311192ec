"""Applies a backlog of commands with one solve."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from .commands import Command, Settings

_MOST_TRIES = 16  # of the commands with the same keys, when the backlog as a whole is refused


def apply_batch(
    commands: Sequence[Command],
    current: Callable[[], Settings],
    adopt: Callable[[Settings], None],
    refuse: Callable[[ValueError], None],
) -> None:
    """End where the commands would have led one by one, each taken whole or not at all."""
    settings, readable = current(), []
    for command in commands:
        try:
            settings = settings.changed(command)
            readable.append(command)
        except ValueError as error:
            refuse(error)
    try:
        adopt(settings)
    except ValueError as error:
        if len(readable) == 1:
            refuse(error)
            return
        for rivals in _by_keys(readable):
            for command in rivals[: -_MOST_TRIES - 1 : -1]:  # the newest that works is what stays
                try:
                    adopt(current().changed(command))
                    break
                except ValueError as own_error:
                    refuse(own_error)


def _by_keys(commands: Sequence[Command]) -> list[list[Command]]:
    """Commands that overwrite each other, in the order of each group's last."""
    groups: dict[frozenset[str], list[Command]] = {}
    for command in commands:
        rivals = groups.pop(frozenset(command), [])
        if rivals and repr(rivals[-1]) == repr(command):  # a strobe's repeats are one command
            rivals.pop()
        rivals.append(command)
        groups[frozenset(command)] = rivals
    return list(groups.values())

"""Every setting of a small array's phase shifters and attenuators, which gives the true optimum."""

from __future__ import annotations

import math

import numpy as np

from .annealing import Hardware
from .discrete_cost import Cost

MOST_WORK = 3e7  # settings times rows: about a second, which annealing would also take
_ROWS_AN_ELEMENT = 4  # the work of making a setting and its output power, in rows of a mask
_BATCH_WORK = 2**20  # settings times rows at once: 16 MB


def is_small(cost: Cost, hardware: Hardware) -> bool:
    """Whether ``try_all`` is as quick as a search."""
    return math.prod(_choices(cost, hardware)) * _rows(cost) <= MOST_WORK


def try_all(cost: Cost, hardware: Hardware) -> np.ndarray:
    """The cheapest multipliers on the grid."""
    choices = _choices(cost, hardware)
    count, batch = math.prod(choices), max(1, _BATCH_WORK // _rows(cost))
    # Phase runs slowest, so the first element's few choices are those with no turn.
    values = hardware.multipliers(*np.divmod(np.arange(max(choices)), hardware.deepest + 1))
    places = np.cumprod([1, *choices[:-1]])
    winners = []
    for start in range(0, count, batch):
        numbers = np.arange(start, min(start + batch, count))
        multipliers = values[numbers[:, None] // places % choices]
        winners.append(
            multipliers[cost.of(multipliers).argmin()].copy()
        )  # a view would keep the batch
    return winners[cost.of(np.array(winners)).argmin()]


def _choices(cost: Cost, hardware: Hardware) -> list[int]:
    """Each element's count of settings. A common phase changes nothing, so the first has none."""
    gains = hardware.deepest + 1
    return [gains] + [gains * hardware.phases] * (len(cost.look) - 1)


def _rows(cost: Cost) -> int:
    return len(cost.mask) + len(cost.points) + _ROWS_AN_ELEMENT * len(cost.look)

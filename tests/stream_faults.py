"""The faults that a live stream can have, for the engine's tests and the blocks'."""

import numpy as np
from gnuradio import oparc
from support import covariance_of, loss_db, samples_of

ULA = oparc.Array.ula(8)
JAMMERS = {-40: 30, 35: 30}
SOURCES = {10: 0, **JAMMERS}


def _set(rows, columns, value):
    def damage(part):
        part[rows, columns] = value(part) if callable(value) else value

    return damage


EVERY = slice(None)
# Each fault, and a word of its warning.
FAULTS = {
    "one NaN": (_set(2, 17, np.nan), "NaN"),
    "all NaN": (_set(EVERY, EVERY, np.nan), "NaN"),
    "infinity": (_set(EVERY, slice(5, 50), np.inf), "infinity"),
    "spike": (_set(4, 300, 1e12), "spikes"),
    "silence": (_set(EVERY, EVERY, 0), "silent"),
    "no noise": (
        _set(EVERY, EVERY, lambda part: samples_of(ULA, SOURCES, part.shape[1], noise=0)),
        "rank-deficient",
    ),
    "copied channel": (_set(1, EVERY, lambda part: part[0]), "rank-deficient"),
    "dead channel": (_set(3, EVERY, 0), "dead channel: 3"),
    "lost antenna": (
        _set(3, EVERY, lambda part: samples_of(ULA, {}, part.shape[1], 5)[0]),
        "dead channel: 3",
    ),
}


def loss_on(weights, live=EVERY):
    """The SINR lost against the best that the live channels can reach."""
    rest = covariance_of(ULA, JAMMERS)[live][:, live]
    return loss_db(weights[live], ULA.steering(10)[live], rest)

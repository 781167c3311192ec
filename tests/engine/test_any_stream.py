"""Whatever the settings, the samples and the commands, a stream goes on."""

import contextlib

import numpy as np
import pytest
import streams
from gnuradio import oparc
from scenes import gaussian
from support import in_pieces

REFERENCE = streams.preamble(128)
WAYS = [
    {},
    {"training": "raw"},
    {"training": "gated"},
    {"training": "blind"},
    {"training": "blind", "look": None},
    {"reference": REFERENCE},
    {"reference": REFERENCE, "look": None},
    {"look": None},
    {"subbands": 8},
    {"subbands": 5, "look": None},
]
COMMANDS = [
    {"freeze": True},
    {"freeze": False},
    {"train": True},
    {"train": False},
    {"react": False},
    {"react": True},
    {"look": -5},
    {"freq": 1.1e9},
    {"sources": 1},
    {"loading_db": 10},
    {"forgetting": 0.9},
    {"snapshots": 300, "interval": 900},
    {"constraints": [(50, -30)]},
    {"mask": [(40, 90, -15)]},
    {"sample_rate": 1e8},
]


def stretch(random, size):
    """A random scene with a random fault."""
    count = int(10 ** random.uniform(1, 3.9))
    waveforms = [streams.fm, streams.packets(REFERENCE, 900), gaussian]
    samples = gaussian(random, size, count) * random.choice([1, 1, 1, 0])
    for waveform in waveforms:
        level = 10 ** random.uniform(-1, 3) * random.integers(2)
        samples += level * np.outer(gaussian(random, size), waveform(random, count))
    channel, fault = random.integers(size), random.integers(14)
    if fault < 3:
        samples[channel] = [0, np.nan, samples[0]][fault]
    elif fault < 6:
        samples[channel, random.integers(count)] = [np.inf, 1e30, 1e12][fault - 3]
    elif fault < 10:
        samples *= [0, 1e-9, 3e4, np.nan][fault - 6]
    elif fault == 10:
        samples += 30 * gaussian(random, size, 1)
    return samples


@pytest.mark.parametrize("seed", [*range(10), 13, 174, 376])
def test_the_output_is_finite_and_independent_of_the_cuts(seed):
    random = np.random.default_rng(seed)
    size = int(random.choice([1, 2, 3, 4, 6, 9]))
    timing = [{}, {"snapshots": 1000, "interval": 3000}, {"snapshots": 8, "interval": 700}]
    options = {"look": 10, "warn": id, **WAYS[seed % len(WAYS)], **timing[random.integers(3)]}
    whole, cut = (oparc.Beamformer(oparc.Array.ula(size, 0.15, 1e9), **options) for _ in range(2))
    for _ in range(10):
        samples, command = stretch(random, size), COMMANDS[random.integers(len(COMMANDS))]
        output = whole.process(samples)
        assert np.isfinite(output).all()
        assert np.array_equal(in_pieces(cut, samples), output)
        for engine in (whole, cut):
            with contextlib.suppress(ValueError):
                engine.command(command)
            if samples.shape[1] % 7 == 0:
                engine.prime(samples)

"""Scenes whose truth is known, and measurements that do not use the code under test."""

import os
import subprocess
from pathlib import Path

import numpy as np
from scenes import gaussian

ROOT = Path(__file__).resolve().parents[1]


def succeed(*words, cwd=None, **variables):
    """What a program prints. It must exit with 0."""
    env = {**os.environ, **{name: str(value) for name, value in variables.items()}}
    done = subprocess.run(words, cwd=cwd, env=env, capture_output=True, text=True, timeout=280)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def db(power):
    return 10 * np.log10(power)


def steer(array, directions):
    """(N, K), for azimuths or (azimuth, elevation) pairs."""
    return np.column_stack([array.steering(*np.atleast_1d(d)) for d in directions])


def covariance_of(array, sources, gains=1):
    """Unit noise, plus sources given as {direction: dB}."""
    steering = steer(array, sources) * np.reshape(gains, (-1, 1))
    powers = 10 ** (np.array(list(sources.values())) / 10)
    return np.eye(len(array)) + (steering * powers) @ steering.conj().T


def samples_of(array, sources, count, seed=0, gains=1, noise=1):
    random = np.random.default_rng(seed)
    samples = noise * gaussian(random, len(array), count)
    if sources:
        steering = steer(array, sources) * 10 ** (np.array(list(sources.values())) / 20)
        samples += np.reshape(gains, (-1, 1)) * steering @ gaussian(random, len(sources), count)
    return samples.astype(np.complex64)


def power(weights, covariance):
    return np.vdot(weights, covariance @ weights).real


def loss_db(weights, wanted, interference):
    """The SINR lost against the best weights."""
    best = np.vdot(wanted, np.linalg.solve(interference, wanted)).real
    return db(best * power(weights, interference) / abs(np.vdot(weights, wanted)) ** 2)


def weights_behind(output, samples):
    """The weights that made ``output``, by regression."""
    return np.linalg.lstsq(samples.T.astype(complex), output, rcond=None)[0].conj()


def level_db(weights, array, direction):
    return db(abs(np.vdot(weights, steer(array, [direction])[:, 0])) ** 2 + 1e-300)


def mask_excess(beam, sectors, step=0.01):
    """How far the pattern rises over the sectors, on a grid far finer than the solver's."""
    grids = [(np.linspace(a, b, int((b - a) / step) + 2), top) for a, b, top in sectors]
    return max(beam.level_db(grid, beam.centre.elevation).max() - top for grid, top in grids)


def as_weights(pairs):
    return np.array(pairs) @ [1, 1j]


def chamber_samples(data, name):
    return np.fromfile(data / f"chamber/{name}.sigmf-data", np.complex64).reshape(-1, 4).T


def chamber_gain(data, weights):
    """The gain in signal-to-interference ratio over the mean element."""
    wanted, other = (chamber_samples(data, name) for name in ("emitter-c", "interferer"))
    before, after = (
        np.mean(np.abs(mix @ wanted) ** 2) / np.mean(np.abs(mix @ other) ** 2)
        for mix in (np.eye(4), weights.conj())
    )
    return db(after / before)


def in_pieces(engine, samples, seed=0):
    """The output for samples that are cut at random, into pieces of 1 to 10000."""
    sizes = (10 ** np.random.default_rng(seed).uniform(0, 4, samples.shape[1] // 100)).astype(int)
    return np.hstack([engine.process(part) for part in np.split(samples, sizes.cumsum(), axis=1)])


def mean_db(samples):
    return db(np.mean(np.abs(samples) ** 2))


def sinr_db(output, truth):
    """Against the truth times one complex gain."""
    wanted = truth * np.vdot(truth, output) / np.vdot(truth, truth)
    return mean_db(wanted) - mean_db(output - wanted)


def gain_of(output, truth):
    return np.vdot(truth, output) / np.vdot(truth, truth)

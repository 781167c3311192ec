"""Finds dead channels. Left in, they would get all the weight, being the quietest."""

from __future__ import annotations

import numpy as np

from ..model.array import Array
from .accumulator import Estimate

_SILENT = 3e-3  # of the usual power
_FACING = 0.1  # an element with this much of the others' power gain should hear what they hear


def live_channels(estimate: Estimate, array: Array) -> np.ndarray:
    """Which channels work: those neither silent, nor quiet and deaf to what the others hear."""
    covariance = estimate.covariance
    power = covariance.diagonal().real
    ranked = np.sort(power)
    usual = ranked[-2 if len(power) > 2 else -1] or ranked[-1]  # one may be the noisy one
    if ranked[0] > 0.5 * usual:
        return np.ones(len(power), bool)
    live = power > _SILENT * usual
    if estimate.snapshots > 100:
        scale = np.where(live, power, np.inf)
        coherence = np.abs(covariance) ** 2 / scale / scale[:, None]
        np.fill_diagonal(coherence, 0)
        shared = coherence.max(axis=1)
        # With no source to tell by, the loud channels may just be noisy: go by the majority.
        quiet = power < (0.5 * usual if shared.max() > 0.25 else 0.1 * ranked[len(power) // 2])
        live &= ~(quiet & (shared < 0.01 + 12 / estimate.snapshots))
    if not (array.isotropic or live.all()):
        heard = covariance[np.ix_(live, live)]
        noise = np.linalg.eigvalsh(heard)[0]
        # Facing away, an element still has its receiver's noise.
        noisy = power > max(_SILENT * noise, 1e-8 * usual)
        live[~live] = _may_face_away(array, heard, live) & noisy[~live]
    return live


def _may_face_away(array: Array, heard: np.ndarray, live: np.ndarray) -> np.ndarray:
    """For each element not ``live``, whether its pattern could hide the strongest source."""
    elevations = np.arange(-80.0, 81, 20) if len(array.axes) > 1 else array.home_elevation
    azimuths, elevations = np.meshgrid(np.linspace(*array.azimuth_span(), 181), elevations)
    rows = array.rows(azimuths.ravel(), elevations.ravel())
    others = np.mean(np.abs(rows[:, live]) ** 2, axis=1)
    received = np.sum((rows[:, live].conj() @ heard) * rows[:, live], axis=1).real
    received /= others * np.count_nonzero(live) + 1e-300
    located = received.max() > 0.4 * np.linalg.eigvalsh(heard)[-1]
    possible = received >= 0.8 * received.max() * located
    return (np.abs(rows[:, ~live]) ** 2 < _FACING * others[:, None])[possible].any(axis=0)

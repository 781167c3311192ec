"""Finds dead channels. Left in, they would get all the weight, being the quietest."""

from __future__ import annotations

import numpy as np

from .accumulator import Estimate


def live_channels(estimate: Estimate, isotropic: bool) -> np.ndarray:
    """Which channels work: those neither silent, nor quiet and deaf to what the others hear.

    A directional element may simply face away from the sources, so for those only silence counts.
    """
    covariance = estimate.covariance
    power = covariance.diagonal().real
    usual = np.sort(power)[-2 if len(power) > 2 else -1] or power.max()  # one may be the noisy one
    if power.min() > 0.5 * usual:
        return np.ones(len(power), bool)
    live = power > (3e-3 if isotropic else 1e-8) * usual
    if isotropic and estimate.snapshots > 100:
        scale = np.where(live, power, np.inf)
        coherence = np.abs(covariance) ** 2 / scale / scale[:, None]
        np.fill_diagonal(coherence, 0)
        shared = coherence.max(axis=1)
        quiet = power < (0.5 if shared.max() > 0.25 else 0.1) * usual
        live &= ~(quiet & (shared < 0.01 + 12 / estimate.snapshots))
    return live

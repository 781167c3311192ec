"""The paper's Algorithm 1: single-point OPARC, swept over the points until nothing changes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

_TOLERANCE = 1e-10  # the paper's bound on the largest INR added in a sweep


class Steps(NamedTuple):
    """What one of the paper's solvers ended with. ``weights`` is not yet normalised."""

    weights: np.ndarray
    inr: np.ndarray
    history: list[float]
    converged: bool


def one_point(inverse: np.ndarray, look: np.ndarray, point: np.ndarray, amplitude: float) -> float:
    """The INR that puts the response toward ``point`` at ``amplitude`` (Part I, equation 38).

    Of the two roots it takes the one with the larger array gain, which matters once a mainlobe
    constraint has made the VCM indefinite.
    """
    steered = inverse @ point
    xi_0 = np.vdot(look, inverse @ look).real
    xi_k = np.vdot(point, steered).real
    xi_c = abs(np.vdot(look, steered))
    roots = (np.array([xi_c, -xi_c]) - amplitude * xi_0) / (amplitude * (xi_0 * xi_k - xi_c**2))
    gains = np.abs(xi_0 - roots * xi_c**2 / (1 + roots * xi_k))
    return float(roots[np.argmax(np.nan_to_num(gains))])


def sweep(
    inverse: np.ndarray, look: np.ndarray, points: np.ndarray, amplitudes: np.ndarray, limit: int
) -> Steps:
    """Sweep the rows of ``points`` up to ``limit`` times. The history holds each sweep's β_max."""
    inverse = inverse.copy()
    inr = np.zeros(len(points))
    history: list[float] = []
    with np.errstate(all="ignore"):  # divergence shows in the result
        while len(history) < limit and (not history or history[-1] > _TOLERANCE):
            added = np.zeros(len(points))
            for m, point in enumerate(points):
                added[m] = one_point(inverse, look, point, amplitudes[m])
                steered = inverse @ point
                share = added[m] / (1 + added[m] * np.vdot(point, steered).real)
                inverse -= share * np.outer(steered, steered.conj())
            inr += added
            history.append(float(np.abs(added).max(initial=0)))
        settled = history[-1] <= _TOLERANCE * max(1.0, np.abs(inr).max(initial=0))
        return Steps(inverse @ look, inr, history, settled)

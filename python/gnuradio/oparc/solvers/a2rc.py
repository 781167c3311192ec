"""Accurate array response control, the methods that the paper compares itself with.

A²RC (Zhang, He, Liao and others, IEEE Trans. Signal Processing, 2017) sets one level by adding a
multiple of its steering vector to the weights. MA²RC sets several at once. It is reconstructed
here from the OPARC paper's account, and gives that paper's D and J.
"""

from __future__ import annotations

import numpy as np

from .iterative import Steps

_TOLERANCE_DB = 1e-6  # on a level: the sweeps end here


def multiple(weights: np.ndarray, look: np.ndarray, point: np.ndarray, amplitude: float) -> complex:
    """The smallest ``μ`` that gives ``weights + μ·point`` the response ``amplitude`` there.

    Those that do lie on the circle ``[1 μ]ᴴ Q [1 μ] = 0``. Its point nearest zero is written so
    that it holds where the circle becomes a line, and where its centre is zero.
    """
    pair = np.array([weights, point])
    at_point, at_look = pair @ point.conj(), amplitude * (pair @ look.conj())
    q_11 = abs(at_point[0]) ** 2 - abs(at_look[0]) ** 2
    q_12 = at_point[0].conj() * at_point[1] - at_look[0].conj() * at_look[1]
    reach = abs(q_12) + abs(at_point[0] * at_look[1] - at_point[1] * at_look[0])  # |Q12| + √−det Q
    return complex(-np.exp(-1j * np.angle(q_12)) * q_11 / reach) if reach else 0j


def one_point(
    weights: np.ndarray, look: np.ndarray, point: np.ndarray, amplitude: float
) -> np.ndarray:
    """One step of A²RC."""
    return weights + multiple(weights, look, point, amplitude) * point


def many_points(
    weights: np.ndarray, look: np.ndarray, points: np.ndarray, amplitudes: np.ndarray
) -> np.ndarray:
    """One step of MA²RC: every point gets the complex response that A²RC alone would give it.

    The result is the nearest to the first point's own step, so the order of the points matters.
    """
    alone = np.array([one_point(weights, look, a, g) for a, g in zip(points, amplitudes)])
    wanted = np.r_[1, np.sum(points.conj() * alone, axis=1) / (alone @ look.conj())]
    adjoint = np.vstack([look, points]).conj()
    now = adjoint @ alone[0]
    return alone[0] + np.linalg.lstsq(adjoint, now[0] * wanted - now, rcond=None)[0]


def sweep(
    weights: np.ndarray, look: np.ndarray, points: np.ndarray, amplitudes: np.ndarray, limit: int
) -> Steps:
    """A²RC over the points in turn, up to ``limit`` times, since each step moves the others.

    The history holds the worst miss of a level after each sweep, in dB.
    """
    history: list[float] = []
    with np.errstate(all="ignore"):  # divergence shows in the result
        while len(history) < limit and (not history or history[-1] > _TOLERANCE_DB):
            for point, amplitude in zip(points, amplitudes):
                weights = one_point(weights, look, point, amplitude)
            weights = weights / np.vdot(look, weights)
            history.append(_miss_db(weights, points, amplitudes))
    return Steps(weights, np.zeros(len(points)), history, True)


def at_once(
    weights: np.ndarray, look: np.ndarray, points: np.ndarray, amplitudes: np.ndarray, limit: int
) -> Steps:
    """MA²RC with the arguments of :func:`sweep`. It needs one step, whatever the ``limit``."""
    weights = many_points(weights, look, points, amplitudes)
    miss = _miss_db(weights / np.vdot(look, weights), points, amplitudes)
    return Steps(weights, np.zeros(len(points)), [miss], True)


def _miss_db(weights: np.ndarray, points: np.ndarray, amplitudes: np.ndarray) -> float:
    return float(np.abs(20 * np.log10(np.abs(points.conj() @ weights) / amplitudes)).max())

"""The paper's Algorithm 2: consensus ADMM on ``h``, where ``w = T⁻¹(a0 + A h)``.

The paper stacks real and imaginary parts. The same steps are written here on complex vectors.
"""

from __future__ import annotations

import numpy as np

from .iterative import Steps, one_point
from .precision import PRODUCT_ROUNDOFF, TINY

_PENALTY = 900.0  # the paper's η
_TOLERANCE = 1e-12  # on δ_max, relative to h
_MOVEMENT_SHARE = 1e-3  # h itself need only be still to 1e-9, as it creeps long after δ_max is met
_CONVEXITY_MARGIN = 20  # the penalty over the objective's curvature: ten times the least that works
_ROOT_STEPS = 200  # Newton's method takes a few, and bisection one for each bit


def consensus(
    inverse: np.ndarray, look: np.ndarray, points: np.ndarray, amplitudes: np.ndarray, limit: int
) -> Steps:
    """Maximise ``|a0ᴴw|`` subject to the levels. The history holds each iteration's δ_max."""
    count = len(points)
    start, steered = inverse @ look, inverse @ points.T
    # The responses are affine in h: base + slopes @ h, with the look's first.
    every = np.vstack([look, points]).conj()
    base, slopes = every @ start, every @ steered
    surfaces = [
        _Surface(base[[0, m + 1]], slopes[[0, m + 1]], amplitudes[m] ** 2) for m in range(count)
    ]
    objective = -np.outer(slopes[0].conj(), slopes[0])
    # Step 1 has a minimum only if the penalty outweighs the concave objective.
    penalty = max(_PENALTY, -_CONVEXITY_MARGIN * np.trace(objective).real)
    step_one = np.linalg.inv(objective + penalty * count / 2 * np.eye(count))
    with np.errstate(all="ignore"):  # divergence shows in the result
        inr = np.array([one_point(inverse, look, a, g) for a, g in zip(points, amplitudes)])
        copies = np.diag(-inr * base[1:] / (1 + inr * slopes[1:].diagonal()))
        multipliers = np.zeros_like(copies)
        history: list[float] = []
        h, converged = np.zeros(count, complex), False
        while len(history) < limit and not converged and np.isfinite(copies).all():
            pull = slopes[0].conj() * base[0] - (multipliers - penalty * copies).sum(axis=0) / 2
            previous, h = h, step_one @ pull
            copies = np.array(
                [s.project(h + extra / penalty) for s, extra in zip(surfaces, multipliers)]
            )
            multipliers += penalty * (h - copies)
            history.append(float(np.linalg.norm(h - copies, axis=1).max()))
            residual = max(history[-1], _MOVEMENT_SHARE * float(np.linalg.norm(h - previous)))
            converged = bool(residual <= _TOLERANCE * max(1.0, float(np.linalg.norm(h))))
        return Steps(start + steered @ h, -h / (base[1:] + slopes[1:] @ h), history, converged)


class _Surface:
    """The ``h`` that meet one level: ``hᴴDh + 2 Re(dᴴh) + e = 0``, with D of rank two."""

    def __init__(self, base: np.ndarray, slopes: np.ndarray, level: float) -> None:
        signs = np.array([-level, 1.0])
        self._values, self._vectors = np.linalg.eigh((slopes.conj().T * signs) @ slopes)
        self._linear = self._vectors.conj().T @ (slopes.conj().T @ (signs * base))
        self._constant = signs @ np.abs(base) ** 2

    def project(self, point: np.ndarray) -> np.ndarray:
        """The nearest point: ``(I + μD)⁻¹(point − μd)`` for the one μ with ``I + μD`` definite."""
        values, linear = self._values, self._linear
        target = self._vectors.conj().T @ point
        low = -1 / values[-1] if values[-1] > 0 else -1 / TINY
        high = -1 / values[0] if values[0] < 0 else 1 / TINY
        mu = 0.0
        for _ in range(_ROOT_STEPS):  # Newton on a decreasing function, kept inside its bracket
            scale = 1 + mu * values
            nearest = (target - mu * linear) / scale
            normal = values * nearest + linear
            miss = np.vdot(nearest, normal + linear).real + self._constant
            step = miss / (2 * np.sum(np.abs(normal) ** 2 / scale))
            if not abs(step) * np.linalg.norm(normal) > PRODUCT_ROUNDOFF * np.linalg.norm(nearest):
                break
            low, high = (mu, high) if miss > 0 else (low, mu)
            mu = mu + step if low < mu + step < high else (low + high) / 2
        return self._vectors @ nearest

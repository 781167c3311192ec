"""Pattern synthesis: weights for a mask, with no data."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..base import checks
from ..base.threads import blas_for
from ..model.array import Array
from ..solvers.phases import Responses
from .beam import Beam, ConvergenceError, Virtual
from .problem import Problem

_TOLERANCE_DB = 0.1
_MAINLOBE = 0.3  # the amplitude above which a constraint shapes the mainlobe
_RUNAWAY = 1e30  # a VCM grows without bound under a mask that cannot be met
_ALIASED = 0.6  # two peaks whose steering vectors correlate more are one lobe


def synthesize(
    array: Array,
    look: Any,
    mask: Any,
    constraints: Any = (),
    method: str = "optimal",
    *,
    peaks: int | None = None,
    steps: int = 200,
) -> Beam:
    """A pattern under ``mask`` that meets ``constraints``, which can also shape the mainlobe.

    "optimal" has the highest array gain possible. "peaks" is the paper's Algorithm 4: each of up
    to ``steps`` steps moves the sidelobe peaks onto the mask, or only the worst ``peaks`` of them.
    Its history is the highest excess over the mask after each step, in dB.
    """
    checks.choice("method", method, ("optimal", "peaks"))
    problem = Problem(array, look, constraints, mask)
    if method == "optimal" or problem.grid is None:
        return problem.solve()
    most = len(array) if peaks is None else checks.integer("peaks", peaks, 1)
    with blas_for(len(array)):
        steps = checks.integer("steps", steps, 1, 10**5)
        shaped = any(problem.points.amplitudes > _MAINLOBE)
        beam, met = _by_peaks(problem, most, steps, smooth=shaped)
        if shaped and not met:
            beam, met = _by_peaks(problem, most, steps, smooth=False)
    if not met:
        problem.solve()  # if no method can meet the mask, say that instead
        raise ConvergenceError(
            f"method 'peaks' did not converge in {len(beam.history)} steps: the pattern is still "
            f"{max(beam.history[-1:], default=np.inf):.2f} dB off. Use method='optimal'",
            beam,
        )
    return beam


def _by_peaks(problem: Problem, most: int, steps: int, *, smooth: bool) -> tuple[Beam, bool]:
    points, size = problem.points, len(problem.array)
    vcm = np.eye(size, dtype=complex)
    weights = points.look / np.vdot(points.look, points.look)
    inr = np.zeros(len(problem.constraints))
    history: list[float] = []
    summits = _summits(problem, weights)
    while (excess := _excess(problem, summits, weights)) > _TOLERANCE_DB and len(history) < steps:
        chosen = _mainlobe_points(problem, weights)
        held = np.vstack([points.look, points.rows[chosen]])
        rows = _worst(summits, weights, held, min(most, size - len(held)))
        responses = Responses(
            np.vstack([held, rows]).T, np.r_[1, points.amplitudes[chosen], np.ones(len(rows))]
        )
        if responses.independence.min() < 1e-10:
            break
        start = None
        if smooth:
            # The best phases may put nulls between the mainlobe's points, so keep the smooth ones.
            now = np.r_[held, rows].conj() @ weights
            if not history:
                now[1 : len(held)] = problem.smooth_phases[chosen].conj()
            start = np.exp(1j * np.angle(now[responses.live]))
        pinned = responses.solve(vcm, start, restarts=not smooth)
        loaded = Virtual(vcm, np.r_[held[1:], rows], pinned.inr).finite()
        if not np.abs(loaded).max() < _RUNAWAY:
            break
        vcm = loaded
        inr[chosen] += pinned.inr[: len(chosen)]
        weights = pinned.weights
        summits = _summits(problem, weights)
        history.append(_excess(problem, summits, weights))
    virtual = Virtual(vcm, problem.nulls, np.full(len(problem.nulls), np.inf))
    beam = Beam(problem.array, problem.look, weights, virtual, problem.constraints, problem.mask)
    return replace(beam, inr=inr, history=tuple(history)), excess <= _TOLERANCE_DB


def _summits(problem: Problem, weights: np.ndarray) -> np.ndarray:
    """Steering rows of the sidelobe peaks, each over its ceiling's amplitude."""
    assert problem.grid is not None

    def amplitude(rows: np.ndarray) -> np.ndarray:
        return np.abs(rows @ weights.conj())

    return problem.grid.climb(amplitude, problem.grid.summits(amplitude(problem.grid.rows), 0))[1]


def _misses(problem: Problem, weights: np.ndarray) -> np.ndarray:
    """How far each constraint is from being met, in dB."""
    points = problem.points
    reached = np.maximum(np.abs(points.rows @ weights.conj()), 1e-10)
    error = 20 * np.log10(reached / np.maximum(points.amplitudes, 1e-10))
    misses = np.zeros(len(error))
    misses[points.equal] = np.abs(error[points.equal])
    misses[points.ceilings], misses[points.floors] = error[points.ceilings], -error[points.floors]
    return misses


def _excess(problem: Problem, summits: np.ndarray, weights: np.ndarray) -> float:
    highest = 20 * np.log10(np.abs(summits @ weights.conj()).max(initial=1e-15))
    # The constraints are held a hundred times more closely than the mask.
    missed = _misses(problem, weights).max(initial=0)
    return float(max(highest, _TOLERANCE_DB + missed) if missed > _TOLERANCE_DB / 100 else highest)


def _mainlobe_points(problem: Problem, weights: np.ndarray) -> list[int]:
    """Every equality, and the bounds that are broken most, one to a lobe."""
    points, misses = problem.points, _misses(problem, weights)
    chosen = list(points.equal)
    units = points.rows / np.maximum(np.linalg.norm(points.rows, axis=1, keepdims=True), 1e-300)
    bounds: list[int] = []
    for index in sorted(points.ceilings + points.floors, key=misses.item, reverse=True):
        apart = (np.abs(units[bounds] @ units[index].conj()) < _ALIASED).all()
        if misses[index] > 0 and apart and len(chosen) + len(bounds) < len(weights) - 1:
            bounds.append(index)
    return chosen + bounds


def _worst(summits: np.ndarray, weights: np.ndarray, held: np.ndarray, most: int) -> np.ndarray:
    """Up to ``most`` peaks, ranked by their excess over the mask in linear power."""
    norms = np.linalg.norm(summits, axis=1)
    units, power = summits / norms[:, None], np.abs(summits @ weights.conj()) ** 2
    held = held / np.linalg.norm(held, axis=1, keepdims=True)
    usable = (np.abs(units @ held.conj().T) < 0.99).all(axis=1)
    overlap = np.abs(units @ units.conj().T)
    # Of two peaks that are one to the array, the tighter speaks for both.
    for index in np.argsort(-power):
        if usable[index]:
            usable &= overlap[index] < _ALIASED
            usable[index] = True
    ranked = np.argsort((1 - power) / norms**2)
    return summits[ranked[usable[ranked]][:most]]

"""Multi-point response control in steps, with the VCM carried along (the paper's Algorithm 3)."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..base import checks
from ..base.threads import blas_for
from ..model.array import Array
from ..solvers.admm import consensus
from ..solvers.iterative import sweep
from .adaptive import as_beam, solve_on_vcm
from .beam import Beam, ConvergenceError, Virtual
from .carried import carried_vcm
from .problem import Problem

_PUBLISHED = {"iterative": (sweep, 1000), "admm": (consensus, 5000)}
_LEVEL_TOLERANCE_DB = 1e-3


def control(
    array: Array,
    look: Any,
    constraints: Any,
    start: Beam | None = None,
    solver: str = "newton",
    *,
    iterations: int | None = None,
) -> Beam:
    """Set the levels of ``constraints`` exactly, changing the beam ``start`` as little as can be.

    With no ``start`` it begins from delay and sum. Levels set in earlier steps may move; exact
    nulls stay. ``solver`` is "newton", or the paper's "iterative" or "admm", which stop after
    ``iterations`` and raise ConvergenceError if they have not met the levels.
    """
    checks.choice("solver", solver, ("newton", *_PUBLISHED))
    nulls = None if start is None else _check_start(start, array).virtual.nulls
    problem = Problem(array, look, constraints, nulls=nulls)
    with blas_for(len(array)):
        vcm = np.eye(len(array), dtype=complex) if start is None else carried_vcm(start)
        if solver != "admm":  # only ADMM's own INRs can be complex
            vcm = (vcm + vcm.conj().T) / 2
        if solver == "newton":
            return solve_on_vcm(problem, vcm)
        return _as_published(problem, vcm, solver, iterations)


def _check_start(start: Any, array: Any) -> Beam:
    beam = as_beam(start, "start")
    if isinstance(array, Array) and len(beam.array) != len(array):
        raise ValueError(f"start must be a beam of {len(array)} elements, not {len(beam.array)}")
    return beam


def _as_published(problem: Problem, vcm: np.ndarray, solver: str, iterations: int | None) -> Beam:
    points = problem.points
    if points.ceilings or points.floors:
        raise ValueError(f"solver {solver!r} takes only constraints of kind 'equal'; use 'newton'")
    levelled = [i for i in points.equal if points.amplitudes[i] > 0]
    if not levelled:
        return solve_on_vcm(problem, vcm)  # nulls alone have a closed form
    run, limit = _PUBLISHED[solver]
    limit = limit if iterations is None else checks.integer("iterations", iterations, 1, 10**6)
    rows, amplitudes, nulls = points.rows[levelled], points.amplitudes[levelled], problem.nulls
    inverse = np.linalg.inv(vcm)
    if len(nulls):  # the limit of infinite INRs
        steered, heard = inverse @ nulls.T, nulls.conj() @ inverse
        inverse -= steered @ np.linalg.solve(heard @ nulls.T, heard)
    steps = run(inverse, points.look, rows, amplitudes, limit)

    with np.errstate(all="ignore"):
        weights = steps.weights / np.vdot(points.look, steps.weights)
        miss = np.abs(20 * np.log10(np.abs(rows.conj() @ weights) / amplitudes)).max()
    inr = np.zeros(len(problem.constraints), steps.inr.dtype)
    inr[points.equal] = np.inf
    inr[levelled] = steps.inr
    virtual = Virtual(vcm, np.r_[rows, nulls], np.r_[steps.inr, np.full(len(nulls), np.inf)])
    beam = Beam(problem.array, problem.look, weights, virtual, problem.constraints, inr=inr)
    beam = replace(beam, history=tuple(steps.history))
    if not (steps.converged and miss <= _LEVEL_TOLERANCE_DB):
        raise ConvergenceError(
            f"solver {solver!r} did not converge in {len(steps.history)} iterations: a level is "
            f"off by {miss:.2g} dB. Use solver='newton'",
            beam,
        )
    hermitian = (vcm + vcm.conj().T) / 2
    optimal = problem.at_phases(hermitian, points.rows.conj() @ weights).certified
    return replace(beam, certified=optimal and problem.has_minimum(hermitian))

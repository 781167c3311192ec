"""The Newton step of the ceiling solver: a quadratic programme over non-negative INRs."""

from __future__ import annotations

import contextlib

import numpy as np
from scipy.linalg import blas, lapack
from scipy.optimize import nnls

from .precision import NO_POWER

_RIDGE = 1e-10  # neighbouring directions make the Hessian all but singular
_FEWEST_FOR_DUAL = 40  # variables, past which solving for the multipliers is quicker
_PASSES = 30  # of nnls for each variable. Its default of 3 is too few for such a Hessian


def bounded_step(hessian: np.ndarray, gradient: np.ndarray, start: np.ndarray) -> np.ndarray:
    """The ``x >= 0`` that maximises ``gᵀ(x − start) − ½ (x − start)ᵀ H (x − start)``."""
    scale = np.sqrt(hessian.diagonal() + NO_POWER)
    hessian = hessian / scale / scale[:, None]
    hessian.flat[:: len(scale) + 1] = 1 + _RIDGE
    start = start * scale
    right = gradient / scale + hessian @ start
    factor = lapack.dpotrf(hessian)[0]
    target = blas.dtrsv(factor, right, trans=1)
    solution = blas.dtrsv(factor, target)
    if solution.min() >= 0:
        return solution / scale
    with contextlib.suppress(RuntimeError, ValueError):
        if len(start) > _FEWEST_FOR_DUAL:
            found = _by_multipliers(hessian, right, factor, target)
            if found is not None:
                return found / scale
        return nnls(factor, target, maxiter=_PASSES * len(start))[0] / scale
    return np.maximum(start + gradient / scale / len(start), 0) / scale  # short, but it climbs


def _by_multipliers(
    hessian: np.ndarray, right: np.ndarray, factor: np.ndarray, target: np.ndarray
) -> np.ndarray | None:
    """The solution through its multipliers, or None if rounding spoils it.

    nnls takes one pass for each variable that it raises from zero. Most INRs are positive, so
    most of their multipliers are not.
    """
    multipliers = nnls(lapack.dtrtri(factor)[0].T, -target, maxiter=_PASSES * len(right))[0]
    free = (multipliers == 0).nonzero()[0]
    solution = np.zeros(len(right))
    if len(free):
        _, solution[free], failed = lapack.dposv(hessian.take(free, 0).take(free, 1), right[free])
        if failed or solution.min() < 0:
            return None
    return solution

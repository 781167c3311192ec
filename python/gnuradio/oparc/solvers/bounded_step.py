"""The Newton step of the ceiling solver: a quadratic programme over non-negative INRs."""

from __future__ import annotations

import numpy as np
from scipy.linalg import blas, lapack
from scipy.optimize import nnls

_RIDGE = 1e-10  # neighbouring directions make the Hessian all but singular
_SMALL = 40  # up to this size one call of nnls beats several factorisations
_SECOND_CHANCES = 2


def bounded_step(
    hessian: np.ndarray, gradient: np.ndarray, start: np.ndarray, *, exact: bool
) -> np.ndarray:
    """The ``x >= 0`` that maximises ``gᵀ(x − start) − ½ (x − start)ᵀ H (x − start)``.

    Unless ``exact``, a large problem gets a quick answer that is usually the same.
    """
    scale = np.sqrt(hessian.diagonal() + 1e-30)
    hessian = hessian / scale / scale[:, None]
    hessian.flat[:: len(scale) + 1] = 1 + _RIDGE
    start = start * scale
    right = gradient / scale + hessian @ start
    if not exact and len(start) > _SMALL:
        return _prune(hessian, right) / scale
    factor = lapack.dpotrf(hessian)[0]
    try:
        solution = nnls(factor, blas.dtrsv(factor, right, trans=1), maxiter=30 * len(start))[0]
    except (RuntimeError, ValueError):  # a short step along the gradient still climbs
        solution = np.maximum(start + gradient / scale / len(start), 0)
    return solution / scale


def _prune(hessian: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Solve without the bounds, drop what comes out negative, and repeat."""
    index, chances = np.arange(len(right)), _SECOND_CHANCES
    solution = np.zeros(len(right))
    while len(index):
        _, values, failed = lapack.dposv(
            hessian.take(index, 0).take(index, 1).T, right[index], lower=1, overwrite_a=1
        )
        if failed:
            break
        if values.min() < 0:
            index = index[values > 0]
            continue
        solution[:] = 0
        solution[index] = values
        missed = right - hessian @ solution > 1e-9 * np.abs(right).max()
        if not (chances and missed.any()):
            break
        index, chances = (missed | (solution > 0)).nonzero()[0], chances - 1
    return solution

"""The classical beamformers that OPARC is measured against."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..base import checks
from ..model.array import Array
from ..model.constraints import as_constraints
from .adaptive import as_beam, over_noise
from .beam import Beam, Virtual
from .problem import Problem


def delay_and_sum(array: Array, look: Any) -> Beam:
    """The conventional beam, ``w = a0/|a0|²``."""
    return Problem(array, look).solve()


def mvdr(array: Array, look: Any, covariance: Any, *, loading_db: float | None = None) -> Beam:
    """``w ∝ (R + λI)⁻¹ a0``, with the loading ``λ`` in dB above the noise power."""
    problem = Problem(array, look)
    return problem.solve(loaded(over_noise(covariance, len(array)), as_loading(loading_db)))


def lcmv(array: Array, look: Any, covariance: Any, constraints: Any = ()) -> Beam:
    """The least power with each level met and each constrained response in phase with the look."""
    problem = Problem(array, look, _equalities(constraints))
    return problem.at_phases(over_noise(covariance, len(array)), np.ones(len(problem.constraints)))


def lc_qpc(design: Beam, covariance: Any, constraints: Any = ()) -> Beam:
    """Linearly constrained quiescent pattern control.

    LCMV that also keeps the response to the part of the design's weights that lies outside the
    constrained directions, so that white noise gives the design back.
    """
    as_beam(design, "design")
    problem = Problem(
        design.array, design.look, _equalities(constraints), signature=design.signature
    )
    normalised = over_noise(covariance, len(design.array))
    basis = problem.responses.basis
    target = problem.responses.coordinates.sum(axis=1)
    rest = design.weights - basis @ (basis.conj().T @ design.weights)
    size = np.linalg.norm(rest)
    if size > 1e-9 * np.linalg.norm(design.weights):
        basis, target = np.column_stack([basis, rest / size]), np.append(target, size)
    steered = np.linalg.solve(normalised, basis)
    weights = steered @ np.linalg.solve(basis.conj().T @ steered, target)
    beam = Beam(design.array, design.look, weights, Virtual.of(normalised, len(weights)))
    nothing = np.zeros(len(problem.constraints))
    return replace(
        beam,
        constraints=problem.constraints,
        mask=design.mask,
        inr=nothing,
        signature=design.signature,
    )


def as_loading(loading_db: Any) -> float:
    """Diagonal loading over the noise power, from dB or None."""
    if loading_db is None:
        return 0.0
    return 10 ** (checks.number("loading_db", loading_db, -100, 100) / 10)


def loaded(normalised: np.ndarray, loading: float) -> np.ndarray:
    """The covariance with more white noise, over its new noise power."""
    if not loading:
        return normalised
    return (normalised + loading * np.eye(len(normalised))) / (1 + loading)


def _equalities(constraints: Any) -> Any:
    entries = as_constraints(constraints)
    for entry in entries:
        checks.choice("the kind of a linear constraint", entry.kind, ("equal",))
    return entries

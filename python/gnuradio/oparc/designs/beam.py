"""The result of every design."""

from __future__ import annotations

import functools
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..model.array import Array
from ..model.constraints import Constraint
from ..model.directions import Direction
from ..model.mask import Mask

_NULL_LOADING = 1e10


class Virtual(NamedTuple):
    """A VCM in parts: ``base + Σ inr·r·rᴴ`` over ``rows``. An exact null's INR is infinite."""

    base: np.ndarray | None  # None is the identity
    rows: np.ndarray
    inr: np.ndarray

    @staticmethod
    def of(base: np.ndarray | None, size: int) -> Virtual:
        return Virtual(base, np.empty((0, size), complex), np.empty(0))

    @property
    def nulls(self) -> np.ndarray:
        return self.rows[np.isinf(self.inr)]

    def finite(self) -> np.ndarray:
        """The matrix without the exact nulls."""
        base = np.eye(self.rows.shape[1]) if self.base is None else self.base
        return base + (self.rows.T * np.where(np.isinf(self.inr), 0, self.inr)) @ self.rows.conj()


@dataclass(frozen=True, eq=False, repr=False)
class Beam:
    """Weights, and what they were made for. The output is ``weights.conj() @ x``.

    ``inr`` has one virtual interferer's INR for each constraint. ``certified`` says that the
    weights are proven to be the global optimum. ``history`` is the solver's progress.

    ``signature`` is None where the beam keeps the steering vector of ``look``. Otherwise it is the
    measured response that the beam keeps, and ``look`` may be None.
    """

    array: Array
    look: Direction | None
    weights: np.ndarray
    virtual: Virtual
    constraints: tuple[Constraint, ...] = ()
    mask: Mask | None = None
    inr: np.ndarray = field(default_factory=lambda: np.empty(0))
    certified: bool = False
    history: tuple[float, ...] = ()
    signature: np.ndarray | None = None

    def __repr__(self) -> str:
        state = "certified" if self.certified else "not certified"
        aim = "with no look" if self.look is None else f"toward {self.look}"
        return f"<Beam {aim}, {len(self.weights)} weights, {state}>"

    @property
    def centre(self) -> Direction:
        """The look or, with none, straight ahead: cuts and masks are laid out from here."""
        return self.look or Direction(0, self.array.home_elevation)

    @property
    def kept(self) -> np.ndarray:
        """``a0``, the vector with ``wᴴa0 = 1``: the signature, or the look's steering vector."""
        if self.signature is None:
            return self.array.rows_toward([self.centre])[0]
        return self.signature

    @functools.cached_property
    def vcm(self) -> np.ndarray:
        """The virtual covariance matrix over the noise power; ``weights ∝ vcm⁻¹ a0``.

        An exact null appears as an interferer 100 dB above the matrix's smallest diagonal entry.
        """
        matrix, nulls = self.virtual.finite(), self.virtual.nulls
        nulls = nulls / np.linalg.norm(nulls, axis=1, keepdims=True)
        return matrix + _NULL_LOADING * np.abs(matrix.diagonal()).min() * nulls.T @ nulls.conj()

    @property
    def gain_db(self) -> float:
        """The array gain against white noise."""
        return float(-10 * np.log10(np.vdot(self.weights, self.weights).real))

    def level_db(self, azimuth: Any, elevation: Any = 0) -> Any:
        """The response in dB relative to the look direction, for one direction or many."""
        response = np.tensordot(self.weights.conj(), self.array.steering(azimuth, elevation), 1)
        with np.errstate(divide="ignore"):
            return 20 * np.log10(np.abs(response))


class ConvergenceError(ValueError):
    """A solver stopped short of the levels. ``beam`` is its last iterate, with the history."""

    def __init__(self, message: str, beam: Beam | None = None) -> None:
        super().__init__(message)
        self.beam = beam


class MaskError(ValueError):
    """A mask cannot be met. Raised by ``relax_db`` decibels, it can."""

    def __init__(self, message: str, relax_db: float = np.inf) -> None:
        super().__init__(message)
        self.relax_db = relax_db

"""One measurement of a source's signature, and the covariance of all else at that time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

_RIDGE = 1e-11  # of the total power: keeps a covariance invertible with no noise, or a dead channel
_TINY = np.finfo(float).tiny


class Sighting(NamedTuple):
    """The error of ``response`` has the covariance ``rest / snapshots``."""

    response: np.ndarray  # the signature times the source's amplitude and phase
    rest: np.ndarray
    snapshots: float

    @staticmethod
    def of(covariance: np.ndarray, response: np.ndarray, snapshots: float) -> Sighting:
        """For a ``covariance`` that holds the source."""
        return Sighting(response, without(covariance, response), snapshots)

    @property
    def sinr(self) -> float:
        """What the best weights would reach."""
        return float(np.vdot(self.response, np.linalg.solve(self.rest, self.response)).real)


def without(covariance: np.ndarray, source: np.ndarray) -> np.ndarray:
    """The covariance less a source, which may have been overestimated. It can be inverted."""
    values, vectors = np.linalg.eigh(covariance - np.outer(source, source.conj()))
    floor = _RIDGE * covariance.trace().real + _TINY
    return (vectors * np.maximum(np.abs(values), floor)) @ vectors.conj().T


def ridged(covariance: np.ndarray) -> np.ndarray:
    """A covariance, or a stack of them, that can be inverted."""
    raised = np.array(covariance, order="C")
    diagonal = raised.reshape(*raised.shape[:-2], -1)[..., :: raised.shape[-1] + 1]
    diagonal += _RIDGE * diagonal.real.sum(axis=-1, keepdims=True) + _TINY
    return raised

"""The model of a covariance: a few sources over white noise."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

_DYNAMIC_RANGE = 1e-11  # the noise is never taken to lie further below the strongest source
_GUARD = 2.2  # how far above the noise a source's eigenvalue must stand
UNKNOWN_SNAPSHOTS = 1e6


class Spectrum(NamedTuple):
    """Eigenvalues in descending order, their vectors as columns, and the split between them."""

    values: np.ndarray
    vectors: np.ndarray
    sources: int
    noise_power: float
    snapshots: float
    floor: float  # no eigenvalue is let below it

    @property
    def singular(self) -> bool:
        return bool(self.floor >= self.values[-1])

    @property
    def over_noise(self) -> np.ndarray:
        """The eigenvalues over the noise power, with noise filled in where they vanish."""
        return np.maximum(self.values / self.noise_power, 1.0 if self.singular else 0.0)

    def with_sources(self, sources: int) -> Spectrum:
        return self._replace(sources=sources, noise_power=_noise_power(self.values, sources))

    def estimated_sources(self) -> int:
        return _count_sources(self.values, self.snapshots)

    def normalised(self) -> np.ndarray:
        """The covariance over the noise power, never singular."""
        return (self.vectors * self.over_noise) @ self.vectors.conj().T


def split(
    covariance: np.ndarray, snapshots: float | None = None, sources: int | None = None
) -> Spectrum:
    """Separate sources from noise. The noise power is the mean of the remaining eigenvalues."""
    values, vectors, failed = lapack.zheevd(covariance)
    if failed or values[0] < -1e-5 * values[-1] or values[-1] <= 0:
        raise ValueError(
            f"covariance must be positive semidefinite, but its eigenvalues run from "
            f"{values[0]:.3g} to {values[-1]:.3g}"
        )
    # A negative eigenvalue is rounding, and shows how much of it the others carry.
    floor = max(_DYNAMIC_RANGE * values[-1], -4 * values[0])
    values, vectors = np.maximum(values[::-1], floor), vectors[:, ::-1]
    count = UNKNOWN_SNAPSHOTS if snapshots is None else snapshots
    if sources is None:
        sources = _count_sources(values, count)
    return Spectrum(values, vectors, sources, _noise_power(values, sources), count, float(floor))


def _noise_power(values: np.ndarray, sources: int) -> float:
    # With fewer snapshots than elements the zero eigenvalues belong to the mean too.
    return float(values[sources:].sum() / (len(values) - sources))


def _count_sources(values: np.ndarray, snapshots: float) -> int:
    """MDL, less the sources that unequal channel noise or a long window would invent."""
    size, snapshots = min(len(values), max(int(snapshots), 1)), max(snapshots, len(values))
    values = values[:size] / values[size - 1]
    if size > 1 and values[-2] < 1 + 1e-6:  # an exact covariance shows even the weakest source
        return int(np.count_nonzero(values > 1.001))
    left = np.arange(size, 0, -1)
    means = values[::-1].cumsum()[::-1] / left
    misfit = left * np.log(means) - np.log(values[::-1]).cumsum()[::-1]
    length = snapshots * misfit + (size - left) * (size + left) * np.log(snapshots) / 2
    count = int(length.argmin())
    quiet = values[-1 - size // 12]  # one faulty channel in a large array does not set the floor
    while count and values[count - 1] < _GUARD * max(means[count], quiet):
        count -= 1
    return count

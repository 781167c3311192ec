"""Removes the wanted signal from a covariance, so that adapting on it cannot cancel the signal.

Over the noise power the covariance is ``I + B Bᴴ`` with ``B = U Λ^½``, and each source is ``B v``
for some unit vector ``v``. Leaving out ``v`` removes that source whole. The task is to find the
wanted signal's ``v`` from a steering vector that is only roughly right.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..base import checks
from ..base.threads import blas_for
from ..model.array import Array, as_array
from ..model.directions import Direction, as_direction
from .noise import Spectrum, split
from .self_calibration import Separator

_PRESENT = 0.7  # the least power coherence between the wanted signal and the look's steering
_MISMATCH = 0.02  # the share of a steering vector's power that is assumed wrong, at least
_LEAK = 0.05  # interference over noise in the output from which a closer look pays
_LARGEST_FIT = 128  # elements
_KNEE = 4.0


def protect(
    array: Array, look: Any, covariance: Any, *, snapshots: int | None = None
) -> np.ndarray:
    """The covariance with the signal from ``look`` taken out, ready for ``qcmv`` or ``quiescent``.

    ``snapshots``, the number behind the covariance, tells weak sources from sampling error.
    """
    protector = Protector(as_array(array), as_direction(look, "look"))
    length = None if snapshots is None else checks.integer("snapshots", snapshots, 1)
    with blas_for(len(array)):
        spectrum = split(checks.covariance(covariance, len(array)), length)
        return spectrum.noise_power * protector(spectrum).covariance


class Protection(NamedTuple):
    """A covariance parted into the wanted signal and the rest, all over the noise power."""

    covariance: np.ndarray  # of interference and noise: QCMV toward the look is solved on it
    signal: np.ndarray | None  # the wanted signal's signature times its amplitude, if it is heard
    risk: tuple[str, str] | None = None  # a code and a text, if the signal may be being cancelled


class Protector:
    """Protects whatever arrives from one look direction."""

    def __init__(self, array: Array, look: Direction) -> None:
        self._separator = Separator(array, look)
        steering = array.rows_toward([look])[0]
        self._steering = steering / np.linalg.norm(steering)

    def __call__(self, spectrum: Spectrum) -> Protection:
        size = len(spectrum.values)
        powers = spectrum.values / spectrum.noise_power - 1
        # Noise alone spreads its eigenvalues this far. Dropping them drops their errors too.
        edge = (1 + 1.1 * np.sqrt(size / spectrum.snapshots)) ** 2 - 1
        count = max(spectrum.sources, min(np.count_nonzero(powers > edge), size - 1))
        powers = np.maximum(powers[:count], 1e-9)
        factor = spectrum.vectors[:, :count] * np.sqrt(powers)
        wanted = self._wanted(spectrum, powers)
        signal = None
        if wanted is not None:
            signal = factor @ wanted
            factor = factor - np.outer(signal, wanted.conj())
        covariance = factor @ factor.conj().T
        covariance.flat[:: size + 1] += 1
        return Protection(covariance, signal)

    def _wanted(self, spectrum: Spectrum, powers: np.ndarray) -> np.ndarray | None:
        """The wanted signal's ``v``, or None if it is not there."""
        size, count = len(self._steering), len(powers)
        parts = self._steering @ spectrum.vectors[:, :count].conj()
        shares = np.abs(parts) ** 2
        if shares.sum() < _PRESENT:
            return None
        error = max(_MISMATCH / size, (1 - shares.sum()) / (size - count))
        # Along an eigenvector weaker than the knee, the steering vector is mostly its own error.
        # The knee follows the signal's power, which falls from above to its true value.
        power = shares @ powers
        for _ in range(20):
            softened = powers + _KNEE * error * power
            trust = powers / softened
            previous, power = power, (shares @ trust) ** 2 / (shares @ (trust / softened))
            if power > 0.9 * previous:
                break
        if (shares @ trust) ** 2 < _PRESENT * (shares @ trust**2):
            return None
        # The stronger the signal, the nearer it lies to one eigenvector, and the less of it can
        # be on the weak ones.
        wanted = parts * np.sqrt(powers) / (softened + error * power**2 / powers)
        wanted /= np.linalg.norm(wanted)
        # An error in v leaks the other sources, the more the stronger the wanted signal is.
        others = (1 - np.abs(wanted) ** 2) @ (trust / softened)
        leak = error * power**2 * others + power * (spectrum.sources - 1) / spectrum.snapshots / 2
        if leak > _LEAK and spectrum.sources > 1 and size <= _LARGEST_FIT:
            found = self._separator(spectrum)
            if found is not None:
                return self._among(*found, count)
        return wanted

    def _among(self, steering: np.ndarray, mixes: np.ndarray, count: int) -> np.ndarray | None:
        """``v`` for the one of the separated sources that lies toward the look."""
        coherence = np.abs(steering.conj() @ self._steering) ** 2
        nearest = coherence.argmax()
        if coherence[nearest] < _PRESENT:
            return None
        wanted = np.zeros(count, complex)
        wanted[: len(mixes)] = np.linalg.inv(mixes)[nearest].conj()  # orthogonal to the others
        return wanted / np.linalg.norm(wanted)

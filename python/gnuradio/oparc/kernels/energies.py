"""The energy in each block of a stream, up to its first loud sample."""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg.blas import isamax

from . import extension


def energies_below(
    samples: np.ndarray, amplitude: float, first: int, block: int
) -> tuple[np.ndarray, int]:
    """The energies of the complex64 samples that lead below ``amplitude``, and their number.

    The pieces are ``first`` samples, then whole blocks, and last the rest, which may be empty.
    A sample that is not finite is below nothing.
    """
    energies = np.zeros(1 + (len(samples) + block - first) // block)
    if extension.native is not None:
        count = extension.native.energies_below(samples, amplitude, first, block, energies)
    else:
        with np.errstate(all="ignore"):
            count = _with_scipy(samples, amplitude, first, block, energies)
    return energies[: 1 + (count + block - first) // block], count


def _with_scipy(
    samples: np.ndarray, amplitude: float, first: int, block: int, energies: np.ndarray
) -> int:
    parts = samples.view(np.float32)
    # A loud sample has a real or an imaginary part this large. The search may miss a NaN.
    if abs(float(parts[isamax(parts)])) < amplitude / math.sqrt(2):
        _sum_pieces(parts, 2 * first, 2 * block, energies)
        if math.isfinite(energies.max()):
            return len(samples)
    exact = samples.astype(complex)
    loud = np.flatnonzero(~(exact.real**2 + exact.imag**2 < amplitude**2))
    count = int(loud[0]) if len(loud) else len(samples)
    _sum_pieces(exact[:count].view(float), 2 * first, 2 * block, energies)
    return count


def _sum_pieces(parts: np.ndarray, first: int, width: int, energies: np.ndarray) -> None:
    head, rest = parts[:first], parts[first:]
    energies[0] = head @ head
    if len(parts) >= first:
        whole = len(rest) // width
        blocks, tail = rest[: whole * width].reshape(whole, 1, width), rest[whole * width :]
        energies[1 : whole + 1] = (blocks @ blocks.transpose(0, 2, 1)).ravel()
        energies[whole + 1] = tail @ tail

"""The limits of double precision, which the solvers share."""

from __future__ import annotations

import numpy as np

UNIT_ROUNDOFF = float(np.finfo(float).eps) / 2
"""The relative error of one operation."""

PRODUCT_ROUNDOFF = 1e-15
"""The relative error of an inner product or an eigenvalue: some ten roundings."""

SOLVE_ROUNDOFF = 1e-13
"""The relative error of a result that has been through a factorisation: some thousand."""

TINY = 1e-300
"""Stands for zero under a division."""

NO_POWER = 1e-30
"""A power of −300 dB, which stands for zero under a root or a logarithm."""

PARALLEL = 1e-11
"""One less the coherence of two steering vectors, under which they are one."""

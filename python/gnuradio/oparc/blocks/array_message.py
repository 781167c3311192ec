"""How a ``beam`` PDU names its array, so that no display draws it on another."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..base import checks
from ..model.array import Array
from ..model.channels_only import array_or_channels

_PROBES = 720  # directions in a checksum: two for each row of a table in steps of a degree
_GOLDEN = (np.sqrt(5) - 1) / 2  # its multiples spread evenly, and never fall on a symmetry
_ROUNDING = 1e-6  # relative: what another machine's arithmetic may change in a checksum


def describe(array: Array) -> dict[str, object]:
    """The positions of isotropic elements. A pattern or a table is named by its checksum."""
    if not array.has_geometry:
        return {"channels": len(array)}
    if array.isotropic:
        return {"positions": array.positions.ravel().tolist()}
    return {"checksum": _checksum(array)}


def recognise(description: Mapping[str, object], freq: float | None, given: Array | None) -> Array:
    """The array that a ``description`` names at ``freq`` Hz, which may have to be the ``given``.

    Raises a ValueError with the cause if it has to be and is not.
    """
    if "channels" in description:
        return array_or_channels(checks.integer("channels", description["channels"], 1))
    if "positions" in description:
        positions = checks.finite_array("positions", description["positions"])
        return Array(positions.reshape(-1, 3), freq)
    checksum = checks.finite_array("checksum", description.get("checksum"), complex)
    problem = "this beam is for a measured array or for elements with a pattern"
    remedy = "give the Pattern Sink the beamformer's Array"
    if given is None or given.isotropic:
        raise ValueError(f"{problem}, which a message cannot carry: {remedy}")
    if freq is not None and given.frequency is not None:
        given = given.tuned(freq)
    if checksum.shape != (len(given),):
        raise ValueError(
            f"{problem}, of {checksum.size} elements, but Array has {len(given)}: {remedy}"
        )
    if np.linalg.norm(_checksum(given) - checksum) > _ROUNDING * np.linalg.norm(checksum):
        raise ValueError(f"{problem}, and Array has other steering vectors: {remedy}")
    return given


def _checksum(array: Array) -> np.ndarray:
    """A sum of steering vectors from all over the array's range, each turned by its own phase."""
    turns = np.arange(1, _PROBES + 1) * _GOLDEN % 1
    along = (np.arange(_PROBES) + _GOLDEN) / _PROBES
    phases = np.exp(2j * np.pi * _PROBES * turns**2)
    low, high = array.azimuth_span()
    total = phases @ array.rows(low + (high - low) * along, array.home_elevation)
    try:
        return total + phases @ array.rows(360 * along - 180, 180 * turns - 90)
    except ValueError:  # a table covers one elevation
        return total

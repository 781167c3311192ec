"""The ``beam`` PDU."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..designs.beam import Beam
from ..engine.state import State
from .messages import pdu


def beam_pdu(states: Sequence[State], number: int, offset: int) -> Any:
    """The beam of that ``number``, from the state of each subband. It applies from ``offset``."""
    _, analysis, outputs = states[len(states) // 2]
    fields: dict[str, Any] = {
        "beam": number,
        "beams": len(outputs),
        "dc": outputs[number].offset(analysis) or None,
    }
    if analysis is not None:
        fields |= {
            "noise_power": analysis.spectrum.noise_power,
            "sources": analysis.spectrum.sources,
        }
    return fixed_beam_pdu(outputs[number].beam, offset, fields)


def fixed_beam_pdu(beam: Beam, offset: int, more: Mapping[str, Any] | None = None) -> Any:
    """A beam that has not been adapted to anything, with ``more`` fields."""
    fields = {
        "look": beam.look,
        "constraints": beam.constraints,
        "mask": beam.mask,
        "freq": beam.array.frequency,
        "noise_power": 0.0,
        "sources": 0,
        "certified": beam.certified,
        "offset": offset,
    }
    return pdu({**fields, **(more or {})}, beam.weights.astype(np.complex64))

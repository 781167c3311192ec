"""The weights file."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..base import checks
from ..base.text import PathLike, read_text
from .output import read_document, write_document

_FORMAT, _VERSION = "oparc-weights", 1


def describe(beam: Any) -> dict[str, Any]:
    """A Beam as JSON values. JSON has no infinity, so an exact null's level is null."""
    return {
        "weights": [[w.real, w.imag] for w in beam.weights.tolist()],
        "look": None if beam.look is None else list(beam.look),
        "frequency": beam.array.frequency,
        "constraints": [
            {**c.direction._asdict(), "level_db": finite_or_none(c.level), "kind": c.kind}
            for c in beam.constraints
        ],
        "certified": beam.certified,
    }


def finite_or_none(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def save_weights(path: PathLike, beam: Any) -> None:
    """Save a Beam's weights as JSON, with what they were made for."""
    if not hasattr(beam, "weights"):
        raise checks.invalid("beam", beam, "a Beam")
    write_document(path, _FORMAT, _VERSION, describe(beam))


def load_weights(path: PathLike) -> np.ndarray:
    """The complex weights ``w`` of a saved beam, for ``y = wᴴx``."""
    content = read_document(read_text(path), str(path), _FORMAT, _VERSION)
    pairs = checks.finite_array(f"{path}: weights", content.get("weights"))
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise checks.invalid(f"{path}: weights", content["weights"], "a list of [re, im] pairs")
    return pairs[:, 0] + 1j * pairs[:, 1]

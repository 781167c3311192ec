"""The weights file."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..base import checks
from ..base.text import PathLike, as_path, read_text
from ..model.beam_like import BeamLike
from .output import read_document, write_document
from .weights_table import is_weights_table, read_weights_table, write_weights_table

_FORMAT, _VERSION = "oparc-weights", 1


def describe(beam: BeamLike) -> dict[str, Any]:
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
    """``value`` as JSON can hold it."""
    return float(value) if math.isfinite(value) else None


def save_weights(path: PathLike, beam: BeamLike) -> None:
    """Save a Beam's weights.

    Args:
        path: The file. It is JSON, with what the weights were made for. If its name ends in
            ``.csv`` it is a table of the gain and phase of ``conj(w)``, as hardware takes them.
        beam: The Beam.

    Raises:
        ValueError: ``beam`` is no Beam, or the file cannot be written.
    """
    if not hasattr(beam, "weights"):
        raise checks.invalid("beam", beam, "a Beam")
    if as_path(path).suffix.lower() == ".csv":
        write_weights_table(path, beam)
    else:
        write_document(path, _FORMAT, _VERSION, describe(beam))


def load_weights(path: PathLike) -> np.ndarray:
    """The weights of a saved beam.

    Args:
        path: A file that ``save_weights`` wrote, as JSON or CSV.

    Returns:
        ``w`` for ``y = wᴴx``, one complex number for each element.

    Raises:
        ValueError: The file cannot be read, or is not of these formats.
    """
    text = read_text(path)
    if is_weights_table(text):
        return read_weights_table(text, str(path))
    if as_path(path).suffix.lower() == ".csv" and not text.lstrip().startswith("{"):
        raise ValueError(f"{path}: a table of weights needs the notes that give its sign and scale")
    content = read_document(text, str(path), _FORMAT, _VERSION)
    pairs = checks.finite_array(f"{path}: weights", content.get("weights"))
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise checks.invalid(f"{path}: weights", content["weights"], "a list of [re, im] pairs")
    return pairs[:, 0] + 1j * pairs[:, 1]

"""A pattern over azimuth and frequency."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..model.beam_like import BeamLike
from ..model.directions import wrap
from .beam import floor_db


def draw_over_band(
    axes: Any, beam: BeamLike, azimuths: np.ndarray, frequencies: np.ndarray, levels: np.ndarray
) -> None:
    """Map ``levels`` (F, K) in dB, with a line at the look and at each constraint."""
    floor = floor_db(beam)
    image = axes.imshow(
        np.maximum(levels, floor),
        extent=(*_edges(azimuths), *_edges(frequencies / 1e6)),
        origin="lower",
        aspect="auto",
        vmin=floor,
    )
    axes.figure.colorbar(image, ax=axes, label="Level (dB)")
    axes.axvline(wrap(beam.centre.azimuth, azimuths[0]), color="k", ls=":", linewidth=1)
    for point in beam.constraints:
        axes.axvline(wrap(point.direction.azimuth, azimuths[0]), color="w", ls=":", linewidth=1)
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.set(xlabel="Azimuth (degrees)", ylabel="Frequency (MHz)")
    axes.set(xlim=azimuths[[0, -1]], title="The same weights across the band")


def _edges(centres: np.ndarray) -> tuple[float, float]:
    half = (centres[1] - centres[0]) / 2
    return centres[0] - half, centres[-1] + half

"""Figures, drawn with Matplotlib, which loads only when one is asked for."""

from .beam import draw_beam, draw_cuts
from .output import figure_for, plain_text, save
from .sky import draw_scan, sky_map

__all__ = ["draw_beam", "draw_cuts", "draw_scan", "figure_for", "plain_text", "save", "sky_map"]

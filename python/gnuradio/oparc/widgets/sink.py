"""The Pattern Sink block."""

from __future__ import annotations

from typing import Any

from PyQt5 import QtCore, QtWidgets

from ..base import checks
from ..base.threads import blas_for
from ..blocks.base import Block
from ..blocks.messages import elements, encode, metadata, shaped
from ..designs.pattern import NOISY_DB, noise_penalty_db
from ..engine.commands import same_size
from ..engine.pattern.specification import Specification
from ..engine.settings import Settings
from ..model.array import Array, as_array
from ..model.directions import Direction
from .pattern_view import PatternView, Picture


class pattern_sink(Block):
    """Shows the pattern of each ``beam`` PDU, and sends a ``cmd`` when a marker is dragged.

    It draws on the GUI thread, at most ``rate`` times a second, down to ``floor_db``.
    """

    def __init__(
        self,
        array: Array,
        title: str = "",
        *,
        polar: bool = False,
        floor_db: float = -70.0,
        rate: float = 20.0,
    ) -> None:
        if QtWidgets.QApplication.instance() is None:  # Qt would abort the process
            raise ValueError("pattern_sink needs a QApplication: in GRC, generate for QT GUI")
        super().__init__("pattern_sink", 0, 0)
        self._array = as_array(array)
        self._newest: Any = None
        self._drawn: Any = None
        publish = self._outlet("cmd")
        floor = checks.number("floor_db", floor_db, -200, -10)
        self._view = PatternView(
            str(title), bool(polar), floor, lambda c: publish(lambda: encode(c))
        )
        self._timer = QtCore.QTimer(self._view)
        self._timer.timeout.connect(lambda: self._guard("message on 'beam' refused", self._refresh))
        self._timer.start(round(1000 / checks.number("rate", rate, 0.1, 100)))
        self._listen("beam", self._on_beam)

    def qwidget(self) -> PatternView:
        """The widget, to add to a layout."""
        return self._view

    def set_array(self, array: Array) -> None:
        self._array = self._guard("change refused", same_size, array, self._array) or self._array

    def _on_beam(self, message: Any) -> None:
        self._newest = message

    def _refresh(self) -> None:
        message = self._newest
        if message is self._drawn:
            self._view.place_markers()  # back from a drag that the beamformer refused
            return
        self._drawn = message
        fields, weights = (
            metadata(message),
            checks.finite_array("weights", elements(message), complex),
        )
        if len(weights) != len(self._array):
            raise ValueError(f"{len(weights)} weights for an array of {len(self._array)} elements")
        keys = ["look", "constraints", "mask"] + ["freq"] * (self._array.frequency is not None)
        changes = {key: shaped(key, fields[key]) for key in keys if key in fields}
        settings = Settings(self._array, (Specification(Direction(0)),)).changed(changes)
        self._array, beam = settings.array, settings.beams[0]
        look = beam.look or Direction(0)
        caption = f"look {look.azimuth:.1f}°, sources heard: {fields.get('sources', 0)}"
        caption += ", certified optimal" if fields.get("certified") else ""
        if weights.any() and (lost := noise_penalty_db(self._array, look, weights)) > NOISY_DB:
            caption += f", noise up {lost:.0f} dB"
        picture = Picture(self._array, weights, look, beam.constraints, beam.mask, caption)
        with blas_for(len(weights)):
            self._view.show_picture(picture)

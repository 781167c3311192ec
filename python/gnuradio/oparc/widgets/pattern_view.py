"""A live pattern with markers that can be dragged."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from PyQt5 import QtCore, QtWidgets  # isort: skip - pyqtgraph must find GNU Radio's Qt loaded

import pyqtgraph as pg

from ..model.array import Array
from ..model.constraints import Constraint
from ..model.cuts import cut_azimuths, mask_steps
from ..model.directions import Direction, wrap
from ..model.mask import Mask

_PATTERN, _MASK, _LOOK, _CONSTRAINT, _GRID = "#1f77b4", "#d62728", "#2ca02c", "#ff7f0e", "#cccccc"
_SYMBOLS = {"equal": "o", "max": "t", "min": "t1"}
_HEADROOM = 6.0  # dB above the look direction
_LEVEL_STEP = 1.0  # dB, so that a drag sideways leaves the level alone


class Picture(NamedTuple):
    array: Array
    weights: np.ndarray
    look: Direction
    constraints: tuple[Constraint, ...]
    mask: Mask | None
    caption: str


class PatternView(QtWidgets.QWidget):
    """Draws the cut at the look's elevation. ``send`` gets the command for each drag."""

    def __init__(
        self, title: str, polar: bool, floor_db: float, send: Callable[[dict[str, Any]], None]
    ) -> None:
        super().__init__()
        self._polar, self._floor, self._send = polar, floor_db, send
        self._picture: Picture | None = None
        self._cut: tuple[Any, np.ndarray, np.ndarray] | None = None
        self._placing = False
        self.plot = pg.PlotWidget(background="w")
        self.plot.setMouseEnabled(False, False)
        self.plot.setMenuEnabled(False)
        self.plot.hideButtons()
        self.heading, self.caption = _label(title), _label("waiting for a beam")
        self.heading.setVisible(bool(title))
        layout = QtWidgets.QVBoxLayout(self)
        for widget in (self.heading, self.plot, self.caption):
            layout.addWidget(widget)
        self.setMinimumSize(360, 300)
        self._frame: list[Any] = []
        self.mask_curve = self.plot.plot(pen=pg.mkPen(_MASK, width=2), connect="finite")
        self._look_line = self.plot.plot(pen=pg.mkPen(_LOOK, style=QtCore.Qt.DashLine))
        self.curve = self.plot.plot(pen=pg.mkPen(_PATTERN, width=2))
        self.look_marker = self._marker(_LOOK, None)
        self.markers: list[Any] = []

    def show_picture(self, picture: Picture) -> None:
        self._picture = picture
        array, look = picture.array, picture.look
        key = (array, array.azimuth_span(look.azimuth), look.elevation)
        if self._cut is None or self._cut[0] != key:
            azimuths = cut_azimuths(array, look)
            self._cut = key, azimuths, array.rows(azimuths, look.elevation)
            self._draw_frame(azimuths[0], azimuths[-1])
        _, azimuths, rows = self._cut
        levels = 20 * np.log10(np.abs(rows @ picture.weights.conj()) + 1e-15)
        self.curve.setData(*self._project(azimuths, levels))
        steps = [np.empty((2, 0))]
        for start, stop, db in mask_steps(picture.mask, array, look):
            steps += [self._project(np.linspace(start, stop, 60), db), np.full((2, 1), np.nan)]
        self.mask_curve.setData(*np.concatenate(steps, axis=1))
        self._look_line.setData(*self._project(look.azimuth, np.array([self._floor, 0])))
        self.caption.setText(picture.caption)
        self.place_markers()

    def place_markers(self) -> None:
        """Put each marker where the beam has it, unless it is being dragged."""
        if self._picture is None:
            return
        constraints = self._picture.constraints
        while len(self.markers) > len(constraints):
            self.plot.removeItem(self.markers.pop())
        while len(self.markers) < len(constraints):
            self.markers.append(self._marker(_CONSTRAINT, len(self.markers)))
        self._placing = True
        wanted = [Constraint(self._picture.look, 0), *constraints]
        for marker, point in zip([self.look_marker, *self.markers], wanted):
            if not marker.moving:
                marker.setPos(*self._project(point.direction.azimuth, point.level)[:, 0])
                marker.setPath(pg.graphicsItems.ScatterPlotItem.Symbols[_SYMBOLS[point.kind]])
                marker.setToolTip(str(point))
        self._placing = False

    def _marker(self, colour: str, index: int | None) -> Any:
        marker = pg.TargetItem(size=14, symbol="o", pen="k", brush=colour, hoverBrush="y")
        marker.sigPositionChanged.connect(lambda item: self._dragged(item, index))
        self.plot.addItem(marker, ignoreBounds=True)
        return marker

    def _dragged(self, marker: Any, index: int | None) -> None:
        if self._placing or self._picture is None or self._cut is None:
            return
        x, y = marker.pos().x(), marker.pos().y()
        low, high = self._cut[1][[0, -1]]
        if self._polar:
            x, y = (
                wrap(np.degrees(np.arctan2(x, y)), (low + high) / 2 - 180),
                np.hypot(x, y) + self._floor,
            )
        azimuth = float(np.clip(round(x, 1), low, high))
        if index is None:
            self._send({"look": (azimuth, self._picture.look.elevation)})
            return
        point = self._picture.constraints[index]
        command: dict[str, Any] = {f"angle{index}": (azimuth, point.direction.elevation)}
        level = float(np.clip(y, self._floor, _HEADROOM))
        if abs(level - max(point.level, self._floor)) > _LEVEL_STEP:
            command[f"level{index}"] = float(round(level))
        self._send(command)

    def _project(self, azimuth: Any, level: Any) -> np.ndarray:
        """Plot coordinates, as (2, K)."""
        low = -180 if self._cut is None else (self._cut[1][0] + self._cut[1][-1]) / 2 - 180
        azimuth, level = np.broadcast_arrays(np.atleast_1d(azimuth), np.maximum(level, self._floor))
        if not self._polar:
            return np.array([np.where(azimuth == low + 360, azimuth, wrap(azimuth, low)), level])
        return (level - self._floor) * np.array(
            [np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))]
        )

    def _draw_frame(self, low: float, high: float) -> None:
        if not self._polar:
            self.plot.setRange(xRange=(low, high), yRange=(self._floor, _HEADROOM), padding=0.02)
            self.plot.showGrid(True, True, 0.25)
            self.plot.getAxis("bottom").setTickSpacing(30, 30)
            for side, text in (("bottom", "Azimuth (degrees)"), ("left", "Level (dB)")):
                self.plot.getAxis(side).setTextPen("k")
                self.plot.setLabel(side, text)
            return
        for item in self._frame:
            self.plot.removeItem(item)
        self._frame = []
        arc = np.linspace(low, high, 181)
        for level in np.arange(0, self._floor, -10 * np.ceil(-self._floor / 80)):
            self._rule(
                self._project(arc, level), f"{level:g}", self._project(min(high, low + 285), level)
            )
        for azimuth in np.arange(np.ceil(low / 30) * 30, min(high, low + 359) + 0.5, 30):
            spoke = self._project(azimuth, np.array([self._floor, 0]))
            self._rule(
                spoke, f"{azimuth:g}°", self._project(azimuth, -0.1 * self._floor), (0.5, 0.5)
            )
        x, y = np.c_[self._project(arc, -0.22 * self._floor), [0, 0.1 * self._floor]]
        self.plot.hideAxis("left")
        self.plot.hideAxis("bottom")
        self.plot.setAspectLocked(True)
        self.plot.setRange(xRange=(x.min(), x.max()), yRange=(y.min(), y.max()), padding=0)

    def _rule(self, line: np.ndarray, text: str, at: np.ndarray, anchor: Any = (0.5, 0)) -> None:
        label = pg.TextItem(text, "#555555", anchor=anchor)
        label.setPos(*at[:, 0])
        for item in (pg.PlotCurveItem(*line, pen=_GRID), label):
            item.setZValue(-1)
            self.plot.addItem(item)
            self._frame.append(item)


def _label(text: str) -> Any:
    label = QtWidgets.QLabel(text)
    label.setTextFormat(QtCore.Qt.PlainText)  # a title is never markup
    label.setAlignment(QtCore.Qt.AlignCenter)
    return label

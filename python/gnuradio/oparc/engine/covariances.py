"""The engine's first question alone: a stream to its training windows."""

from __future__ import annotations

from collections.abc import Iterator

from ..base.threads import blas_for
from ..estimation.accumulator import Estimate
from ..estimation.noise import Spectrum, split
from ..kernels.mixing import Channels
from .scene.analysis import Analysis, analyse
from .settings import Settings
from .status import Status
from .when.alarm import Alarm
from .when.training import Outlook, Training, Window
from .when.watch import Watch, watch_for

_SOON = 2**14  # samples: with windows this close, a message on a change would hardly come sooner


class Covariances:
    """Gives the scheduled windows, and those that follow a change in the scene."""

    def __init__(self, settings: Settings, *, gated: bool) -> None:
        self.settings, self._gated = settings, gated
        self._training = Training(len(settings.array), settings.timing, gated=gated)
        self._muted = Status(lambda _: None)  # faults are for whoever uses the covariance to report
        self._analysis: Analysis | None = None
        self._watch: Watch | None = None
        self._alarm: Alarm | None = None  # until its window has ended

    def feed(self, channels: Channels, start: int, stop: int) -> Iterator[tuple[int, Window]]:
        """Take samples in. Yields each window with news, and the index just after its end."""
        while start < stop:
            end, alarm = self._scan(channels, start, min(stop, start + self._training.span()))
            window = self._training.take(channels, start, end)
            if window is not None and not window.superseded:
                self._review(window.estimate)
            if alarm is not None and self._watch is not None:
                self._alarm = alarm
                self._watch.test.restart(drifts=False)
                self._training.react(alarm, self._watch.confirms)
            if window is not None and window.estimate is not None:
                yield end, window
            start = end

    def adopt(self, settings: Settings) -> Estimate | None:
        """Change the settings. Closing the gate may end a window."""
        retuned, self.settings = settings.tuning != self.settings.tuning, settings
        self._training.use(settings.timing)
        if retuned:
            self._training.retune()
        listening = settings.listens(self._gated)
        estimate = self._training.listen(listening, frozen=settings.freeze)
        if retuned or not (listening and settings.timing.react):
            self._watch = self._alarm = self._analysis = None
        return estimate

    def spectrum(self, estimate: Estimate) -> Spectrum:
        """A window's sources and noise, on all channels and with any DC offsets left in."""
        if self._analysis is not None and self._analysis.covariance is estimate.covariance:
            return self._analysis.spectrum
        with blas_for(len(estimate.covariance)):
            return split(estimate.covariance, estimate.independent)

    def _scan(self, channels: Channels, start: int, stop: int) -> tuple[int, Alarm | None]:
        """The first alarm and its index, or else ``stop``."""
        watch, alarm = self._watch, None
        if watch is None or (self._alarm is not None and self._alarm.sudden):
            return stop, None
        while start < stop and alarm is None:
            start, alarm = watch.scan(channels, start, stop)
        return start, alarm

    def _review(self, estimate: Estimate | None) -> None:
        settings, self._alarm = self.settings, None
        if not settings.timing.react or settings.timing.period <= _SOON:
            return
        with blas_for(len(settings.array)):
            if estimate is not None:
                self._analysis = analyse(
                    estimate, settings.array, None, self._muted, earlier=self._analysis
                )
                self._training.review(Outlook())
            self._watch = self._analysis and watch_for(self._analysis)

"""Tells when a narrowband beam is limited by the width of the band."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..estimation.subbands import SubbandAccumulator
from .pattern.specification import Specification
from .state import State
from .status import Status
from .subbands import SubbandAdaptation
from .wanted.choice import Naming
from .when.timing import Timing

SAMPLES = 4096
_SUBBANDS = 16
_COSTLY_NULLS = 0.3  # of the array gain: with less, and channels to spare, there is little to win
_PLAIN_GAIN = 1.6  # 2 dB: several times the error of the trial
_RAREST = 1024  # windows between trials, once the first few have found nothing
_LARGEST = 32  # channels: a larger array is slow to try, and has no lack of nulls


class BandwidthCheck:
    """Tries subbands on a window's samples, at ever longer intervals."""

    def __init__(self, naming: Naming, status: Status) -> None:
        self._naming, self._status = naming, status
        self._wait, self._pause = 0, 1

    @property
    def due(self) -> bool:
        """Whether the next scheduled window should keep its samples."""
        return self._wait <= 0

    def __call__(self, state: State) -> None:
        """Count a scheduled window, and try subbands on it if its nulls are dear."""
        analysis, self._wait = state.analysis, self._wait - 1
        samples = None if analysis is None else analysis.estimate.samples
        if analysis is None or samples is None or self._wait >= 0:
            return
        full = analysis.spectrum.sources >= max(len(analysis.covariance) - 1, 1)
        dear = full or state.outlook().null_cost > _COSTLY_NULLS
        self._wait = 1
        if not dear or samples.shape[1] < SAMPLES or len(samples) > _LARGEST:
            return
        self._wait = self._pause = min(8 * self._pause, _RAREST)
        gain = _unwanted_power(state) / self._with_subbands(state, samples)
        if gain > _PLAIN_GAIN:
            self._status.report(
                "try_subbands",
                f"one weight a channel cannot null this interference across the band: subbands "
                f"would gain about {10 * np.log10(gain):.0f} dB or more",
            )

    def _with_subbands(self, state: State, samples: np.ndarray) -> float:
        settings = replace(
            state.settings,
            beams=(Specification(state.settings.beams[0].look),),
            timing=Timing(subbands=_SUBBANDS),
            sources=None,
        )
        trial = SubbandAdaptation(settings, "qcmv", self._naming, Status(lambda _: None))
        accumulator = SubbandAccumulator(len(samples), _SUBBANDS)
        accumulator.add(samples, 0, SAMPLES)
        trial.learn(accumulator.finish())
        return float(np.mean([_unwanted_power(band.state) for band in trial.bands]))


def _unwanted_power(state: State) -> float:
    """The least interference and noise that the first beam could put out, whatever its pattern."""
    if state.analysis is None:
        return np.inf
    output = state.outputs[0]
    kept = output.beam.kept[state.analysis.live]
    gain = np.vdot(kept, kept).real * (1 - output.null_cost(state.analysis))
    return float(state.analysis.spectrum.noise_power / gain)

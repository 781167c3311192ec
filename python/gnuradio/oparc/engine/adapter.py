"""From covariances and commands to beams: the part that the beamformers and the solver share."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..base import checks
from ..base.threads import blas_for
from ..designs.adaptive import load
from ..designs.baselines import as_loading, loaded
from ..designs.beam import Beam, MaskError
from ..designs.problem import Problem
from ..estimation.accumulator import Estimate
from ..estimation.protection import Protector
from ..model.array import as_array
from ..model.directions import as_direction
from .commands import Settings
from .scene.analysis import Analysis, analyse, as_sources
from .status import Status

METHODS = ("qcmv", "quiescent")
TRAININGS = ("protected", "raw", "gated")


class Adapter:
    """Holds the settings, the last covariance and the beam that follows from them."""

    def __init__(
        self,
        array: Any,
        look: Any,
        constraints: Any,
        mask: Any,
        method: str,
        training: str,
        *,
        loading_db: float | None,
        sources: int | None,
        status: Status,
    ) -> None:
        self._quiescent = checks.choice("method", method, METHODS) == "quiescent"
        self._protected = checks.choice("training", training, TRAININGS) == "protected"
        self._loading, self._status = as_loading(loading_db), status
        plain = Settings(as_array(array), as_direction(look, "look"))
        self._sources = as_sources(sources, len(array))
        self.analysis: Analysis | None = None
        self.settings = plain.changed({"constraints": constraints, "mask": mask})
        self._plan = _Plan(self.settings, self._quiescent, None, None)
        self.beam = self._solve(self._plan, None)
        self._whole = self._plan  # for when every channel works

    def adopt(self, settings: Settings) -> bool:
        """Change the settings and say whether the beam changed. A ValueError changes nothing."""
        if (settings.shape, settings.constraints) == (
            self.settings.shape,
            self.settings.constraints,
        ):
            self.settings = settings
            return False
        with blas_for(len(settings.array)):
            whole = plan = _Plan(settings, self._quiescent, None, self._whole)
            if self._plan.live is None:
                beam = self._solve(plan, self.analysis)
            else:
                self._solve(whole, None)  # it must be possible once the channels are back
                plan = self._plan_without_dead(whole, self._plan.live)
                beam = self._solve(plan, self.analysis)
        self.settings, self._whole, self._plan, self.beam = settings, whole, plan, beam
        return True

    def learn(self, estimate: Estimate) -> bool:
        """Adapt to a new covariance, and say whether the beam changed. Never raises."""
        try:
            with blas_for(len(self.settings.array)):
                analysis = analyse(estimate, self.settings.array, self._sources, self._status)
                if analysis is None:
                    return False
                plan = self._whole if analysis.live.all() else self._plan
                if not analysis.live.all() and (
                    plan.live is None or (plan.live != analysis.live).any()
                ):
                    plan = self._plan_without_dead(self._whole, analysis.live)
                self.beam = self._solve(plan, analysis)
        except ValueError as error:
            self._status.report("solve", f"the last beam stays in use: {error}")
            return False
        self.analysis, self._plan = analysis, plan
        return True

    def _plan_without_dead(self, whole: _Plan, live: np.ndarray) -> _Plan:
        """As much of the specification as the live channels can meet."""
        settings = whole.settings
        for _ in range(4):
            try:
                plan = _Plan(settings, self._quiescent, live, whole)
                plan.solve(None)
                return plan
            except ValueError as error:
                if isinstance(error, MaskError) and settings.mask and error.relax_db < 60:
                    settings = replace(settings, mask=settings.mask.relaxed(error.relax_db + 1))
                    remedy = f"the mask is raised by {error.relax_db + 1:.1f} dB"
                else:
                    mask = whole.settings.mask if self._quiescent else None
                    settings = replace(settings, constraints=(), mask=mask)
                    remedy = "the constraints are set aside"
                self._status.report("cut", f"{remedy} until the dead channels return: {error}")
        raise ValueError("too few channels are live")

    def _solve(self, plan: _Plan, analysis: Analysis | None) -> Beam:
        if analysis is None:
            return plan.solve(None)
        spectrum = analysis.spectrum
        normalised = (
            plan.protector(spectrum).covariance if self._protected else spectrum.normalised()
        )
        return plan.solve(loaded(normalised, self._loading))


class _Plan:
    """All that stays the same from one update to the next. ``live`` is None if all are."""

    def __init__(
        self, settings: Settings, quiescent: bool, live: np.ndarray | None, earlier: _Plan | None
    ) -> None:
        self.settings, self.live = settings, live
        array, look, mask = settings.array, settings.look, settings.mask
        # A dead channel is an exact null toward a source that only it hears.
        dead = None if live is None else np.eye(len(array), dtype=complex)[~live]
        self._problem = Problem(
            array, look, settings.constraints, None if quiescent else mask, dead
        )
        self.protector = Protector(array if live is None else array.subset(live), look)
        self._design: tuple[Beam, np.ndarray] | None = None
        if earlier and earlier.settings.shape == settings.shape:
            self._design = earlier._design
        elif quiescent:
            design = Problem(array, look, (), mask).solve()
            self._design = design, design.vcm

    def solve(self, normalised: np.ndarray | None) -> Beam:
        if self.live is not None and normalised is not None:
            whole = np.eye(len(self.live), dtype=complex)
            whole[np.ix_(self.live, self.live)] = normalised
            normalised = whole
        if self._design is None:
            beam = self._problem.solve(normalised)
        else:
            beam = load(*self._design, self._problem, normalised)
        if not np.isfinite(beam.weights).all():
            raise ValueError("the weights are not finite")
        return beam if self.live is None else replace(beam, weights=beam.weights * self.live)

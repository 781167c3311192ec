"""The experiments of the OPARC paper (arXiv 1712.10090), computed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..designs.adaptive import qcmv, quiescent
from ..designs.baselines import lc_qpc, lcmv
from ..designs.beam import Beam, ConvergenceError, MaskError
from ..designs.stepwise import control
from ..designs.synthesis import synthesize
from ..model.array import Array

# The paper's array is given in its Part I. These values are reconstructed: they give its figures.
_PLACES = np.array([0, 0.45, 1.00, 1.55, 2.10, 2.60, 3.05, 3.65, 4.03, 4.60, 5.00])
_GAINS = np.array([1.00, 0.98, 1.05, 1.10, 0.90, 0.93, 1.02, 1.08, 0.96, 1.09, 1.02])
_WIDTHS = np.array([1.00, 0.85, 0.98, 0.70, 0.85, 0.69, 1.00, 0.90, 0.75, 0.92, 0.80])
ARRAY = Array(
    np.outer(_PLACES, [1, 0, 0]),
    pattern=lambda azimuths, _: _GAINS[:, None] * np.cos(np.outer(_WIDTHS, np.radians(azimuths))),
)
_LOOK, _SNR_DB = 20, 10


class Case(NamedTuple):
    title: str
    rows: list[tuple[str, Sequence[complex], Sequence[complex]]]  # what, the paper's, ours
    beams: dict[str, Beam]
    jammers: tuple[float, ...] = ()
    curves: tuple[tuple[str, Sequence[float]], ...] = ()


def all_cases() -> list[Case]:
    sidelobes = [(angle, -40) for angle in (-20, -18, -16, -14)]
    return [
        two_steps(),
        adaptive("Sidelobe constraints", sidelobes, {-40: 30, -28: 25}, (19.5601, 19.6906)),
        adaptive(
            "Mainlobe constraints",
            [(19, 0), (21, 0)],
            {-32: 30, 50: 30, 60: 30},
            (11.1767, 17.1260),
        ),
        quiescent_control(),
        large_array(),
    ]


def two_steps() -> Case:
    steps = [[(-45, -40), (-5, -30)], [(7, -25), (28, 0)]]
    first = control(ARRAY, _LOOK, steps[0], solver="iterative")
    second = control(ARRAY, _LOOK, steps[1], first, "iterative")
    admm = [control(ARRAY, _LOOK, step, start, "admm") for step, start in zip(steps, (None, first))]
    try:
        one_sweep = control(ARRAY, _LOOK, steps[0], solver="iterative", iterations=1)
    except ConvergenceError as stopped:
        one_sweep = stopped.beam or first
    sweep, controlled = np.linspace(-90, 90, 901), [angle for angle, _ in steps[0]]
    change = 10 ** (second.level_db(sweep) / 10) - 10 ** (first.level_db(sweep) / 10)
    moved = np.abs(second.level_db(controlled) - first.level_db(controlled))
    h = [_h(np.eye(len(ARRAY)), admm[0]), _h(first.vcm, admm[1])]
    rows: list = [
        ("Step 1: INRs of the first sweep", [1.5683, 0.2504], one_sweep.inr.tolist()),
        ("Step 1: INRs", [1.4700, 0.2506], first.inr.tolist()),
        ("Step 1: sweeps", [5], [len(first.history)]),
        ("Step 1: h by ADMM", [-0.1458 - 0.0203j, -0.0687 - 0.0397j], h[0]),
        ("Step 1: gain G, dB", [10.0078], [_virtual_gain(first)]),
        ("Step 2: INRs", [0.2555, -0.0804], second.inr.tolist()),
        ("Step 2: h by ADMM", [-0.1803 - 0.0653j, -0.5434 - 0.9252j], h[1]),
        ("Step 2: gain G, dB", [11.2550], [_virtual_gain(second)]),
        ("Step 2: deviation J", [0.1909], [float(np.sqrt(np.mean(change**2)))]),
        ("Step 2: changes D, dB", [5.7620, 10.0816], moved.tolist()),
    ]
    curves = (
        ("Iterative: largest INR added", first.history),
        ("ADMM: largest disagreement", admm[0].history),
    )
    return Case("Two steps of control", rows, {"step 1": first, "step 2": second}, (), curves)


def adaptive(
    title: str,
    constraints: list[tuple[int, int]],
    jammers: dict[int, int],
    paper: tuple[float, float],
) -> Case:
    covariance = _covariance(jammers)
    linear, best = (
        lcmv(ARRAY, _LOOK, covariance, constraints),
        qcmv(ARRAY, _LOOK, covariance, constraints),
    )
    label = "SINR of OPARC, dB" + (" (ours is certified optimal)" if best.certified else "")
    rows: list = [
        ("SINR of LCMV, dB", paper[:1], [_sinr(linear, covariance)]),
        (label, paper[1:], [_sinr(best, covariance)]),
    ]
    return Case(title, rows, {"QCMV": best, "LCMV": linear}, tuple(jammers))


def quiescent_control() -> Case:
    """The paper shows its mask only in a figure, so this one is ours, and the figures differ."""
    mask, jammers = [(-90, -20, -35), (-20, 4, -25), (37, 90, -30)], {-55: 30, -49: 30}
    design, covariance = synthesize(ARRAY, _LOOK, mask), _covariance(jammers)
    beams = {
        "quiescent loading": quiescent(design, covariance),
        "LC-QPC": lc_qpc(design, covariance),
        "masked QCMV": qcmv(ARRAY, _LOOK, covariance, mask=mask),
    }
    rows: list = [("Gain of the design, dB", [], [design.gain_db])]
    for (name, beam), paper in zip(beams.items(), ([19.2984], [19.2161], [])):
        rows.append((f"SINR of {name}, dB", paper, [_sinr(beam, covariance)]))
        rows.append((f"Excess of {name} over the mask, dB", [], [_excess(beam, mask)]))
    extra = [(58, -40), (62, -40)]
    for name, method, figure in (
        ("quiescent loading", quiescent, 19.2382),
        ("LC-QPC", lc_qpc, 19.0967),
    ):
        sinr = _sinr(method(design, covariance, extra), covariance)
        rows.append((f"SINR of {name} with two constraints, dB", [figure], [sinr]))
    return Case("Quiescent control (our mask, so not comparable)", rows, beams, tuple(jammers))


def large_array() -> Case:
    """The paper does not give the mainlobe's edges. 47° and 53.1° are ours."""
    array, mask = Array.ula(80), [(-90, 47, -35), (53.1, 90, -25)]
    best, peaks = synthesize(array, 50, mask), synthesize(array, 50, mask, method="peaks", peaks=20)
    rows: list = [
        ("Steps of 20 peaks to within 0.1 dB", [11], [len(peaks.history)]),
        ("Gain by peaks, dB", [], [peaks.gain_db]),
        ("Gain of the optimum, dB", [], [best.gain_db]),
    ]
    try:
        synthesize(array, 50, [mask[0], (53, 90, -25)])
    except MaskError as error:
        rows.append(("With the edge at 53°, the mask must be relaxed by, dB", [], [error.relax_db]))
    curves = (("Peaks: excess over the mask (dB)", peaks.history),)
    return Case(
        "80 elements (our mainlobe edges)", rows, {"optimal": best, "peaks": peaks}, (), curves
    )


def _covariance(jammers: dict[int, int]) -> np.ndarray:
    steering = ARRAY.steering(list(jammers))
    powers = 10 ** (np.array(list(jammers.values())) / 10)
    return np.eye(len(ARRAY)) + (steering * powers) @ steering.conj().T


def _sinr(beam: Beam, covariance: np.ndarray) -> float:
    return float(_SNR_DB - 10 * np.log10(np.vdot(beam.weights, covariance @ beam.weights).real))


def _virtual_gain(beam: Beam) -> float:
    return float(-10 * np.log10(abs(np.vdot(beam.weights, beam.vcm @ beam.weights))))


def _h(before: np.ndarray, beam: Beam) -> list[complex]:
    """The paper's h, from ``T_before · T⁻¹ a0 = a0 + A h``."""
    look = ARRAY.steering(_LOOK)
    added = before @ np.linalg.solve(beam.vcm, look) - look
    points = ARRAY.rows_toward([c.direction for c in beam.constraints]).T
    return np.linalg.lstsq(points, added, rcond=None)[0].tolist()


def _excess(beam: Beam, mask: list[tuple[int, int, int]]) -> float:
    return max(float(beam.level_db(np.linspace(a, b, 2000)).max() - db) for a, b, db in mask)

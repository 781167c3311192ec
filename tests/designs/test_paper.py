"""The figures of the OPARC paper, and the optima that lie beyond them."""

import numpy as np
import pytest
from gnuradio import oparc
from gnuradio.oparc.paper.control import two_steps
from gnuradio.oparc.paper.setting import ARRAY
from scenes import MASK_16, MASK_80
from support import covariance_of, db, mask_excess, power

SIDELOBES = [(angle, -40) for angle in (-20, -18, -16, -14)], {-40: 30, -28: 25}
MAINLOBE = [(19, 0), (21, 0)], {-32: 30, 50: 30, 60: 30}
STEPS = [(-45, -40), (-5, -30)], [(7, -25), (28, 0)]


def sinr(beam, covariance):
    return 10 - db(power(beam.weights, covariance))


@pytest.mark.parametrize(
    ("case", "linear", "optimum"), [(SIDELOBES, 19.5601, 19.7003), (MAINLOBE, 11.1767, 17.2276)]
)
def test_qcmv_reaches_the_certified_optimum(case, linear, optimum):
    constraints, covariance = case[0], covariance_of(ARRAY, case[1])
    beam = oparc.qcmv(ARRAY, 20, covariance, constraints)
    assert beam.certified
    assert sinr(beam, covariance) == pytest.approx(optimum, abs=1e-4)
    angles, levels = zip(*constraints)
    assert beam.level_db(angles) == pytest.approx(levels, abs=1e-3)
    lcmv = oparc.lcmv(ARRAY, 20, covariance, constraints)
    assert sinr(lcmv, covariance) == pytest.approx(linear, abs=1e-4)


@pytest.mark.parametrize("solver", ["newton", "iterative"])
def test_two_steps_give_the_papers_inrs_and_gains(solver):
    beam = None
    for step, inr, gain in zip(STEPS, ([1.47, 0.2506], [0.2555, -0.0804]), (10.0078, 11.255)):
        beam = oparc.control(ARRAY, 20, step, beam, solver)
        assert beam.inr == pytest.approx(inr, abs=1e-4)
        assert -db(abs(power(beam.weights, beam.vcm))) == pytest.approx(gain, abs=1e-4)


@pytest.mark.parametrize(
    ("figure", "printed", "tolerance"),
    [
        ("Step 1: INRs of the first sweep", [1.5683, 0.2504], 1e-4),
        ("Step 1: sweeps", [5], 0),
        ("Step 1: h by ADMM", [-0.1458 - 0.0203j, -0.0687 - 0.0397j], 2e-4),
        ("Step 2: h by ADMM", [-0.1803 - 0.0653j, -0.5434 - 0.9252j], 2e-4),
        ("Step 2: deviation J", [0.1909], 1e-4),
        ("Step 2: changes D, dB", [5.7620, 10.0816], 2e-3),
    ],
)
def test_the_other_figures_of_the_two_steps(figure, printed, tolerance):
    ours = {name: values for name, _, values in two_steps().rows}
    assert ours[figure] == pytest.approx(printed, abs=tolerance)


def test_admm_has_the_papers_complex_inr():
    beam = oparc.control(ARRAY, 20, STEPS[0], solver="admm")
    assert beam.inr[0] == pytest.approx(1.4694 + 0.0304j, abs=2e-4)
    assert len(beam.history) > 10


def test_quiescent_control_and_its_rivals_under_one_mask():
    mask = [(-90, -20, -35), (-20, 4, -25), (37, 90, -30)]
    design, covariance = oparc.synthesize(ARRAY, 20, mask), covariance_of(ARRAY, {-55: 30, -49: 30})
    assert design.gain_db == pytest.approx(9.194, abs=2e-3)
    for beam, figure, excess in (
        (oparc.quiescent(design, covariance), 19.130, 1.04),
        (oparc.lc_qpc(design, covariance), 19.190, 2.61),
        (oparc.qcmv(ARRAY, 20, covariance, mask=mask), 19.104, 0),
    ):
        assert sinr(beam, covariance) == pytest.approx(figure, abs=2e-3)
        assert mask_excess(beam, mask) == pytest.approx(excess, abs=0.06 if excess else 0.02)


def test_the_16_element_mask_has_cvxpys_gain():
    array = oparc.Array.ula(16)
    covariance = covariance_of(array, {-40: 30, 35: 30})
    beam = oparc.qcmv(array, 10, covariance, mask=MASK_16)
    assert -db(power(beam.weights, covariance)) == pytest.approx(11.3366, abs=5e-3)


def test_the_80_element_mask_by_both_methods():
    best = oparc.synthesize(oparc.Array.ula(80), 50, MASK_80)
    assert best.certified
    assert best.gain_db == pytest.approx(18.3918, abs=5e-3)
    assert mask_excess(best, MASK_80, 0.005) < 0.02
    peaks = oparc.synthesize(oparc.Array.ula(80), 50, MASK_80, method="peaks", peaks=20)
    assert len(peaks.history) <= 15
    assert mask_excess(peaks, MASK_80, 0.005) <= 0.1
    assert np.isfinite(peaks.vcm).all()


def test_the_80_element_mask_is_impossible_from_exactly_53_degrees():
    """CVXPY's least possible excess is 0.093 dB; test_against_cvxpy.py computes it."""
    with pytest.raises(oparc.MaskError) as refused:
        oparc.synthesize(oparc.Array.ula(80), 50, [(-90, 47, -35), (53, 90, -25)])
    assert 0.09 < refused.value.relax_db < 0.13

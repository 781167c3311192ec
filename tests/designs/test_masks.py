import numpy as np
import pytest
from gnuradio import oparc
from gnuradio.oparc import Array, Mask
from scenes import MASK_16
from scipy.signal.windows import chebwin
from support import covariance_of, db, mask_excess, power, samples_of

ULA = Array.ula(16)
JAMMED = covariance_of(ULA, {-40: 30, 35: 30})


def dolph_edge(size, level):
    """Where the mainlobe of the narrowest beam with these sidelobes meets them, in degrees."""
    stretch = np.cosh(np.arccosh(10 ** (-level / 20)) / (size - 1))
    return np.degrees(np.arcsin(2 / np.pi * np.arccos(1 / stretch)))


@pytest.mark.parametrize("seed", range(24))
def test_masks_hold_between_the_grid_points_from_few_snapshots(seed):
    random = np.random.default_rng(seed)
    size, look, level = (
        int(random.integers(6, 65)),
        random.uniform(-25, 25),
        random.uniform(-55, -18),
    )
    array = Array(np.outer(np.cumsum(random.uniform(0.46, 0.5, size)), [1, 0, 0]))
    half = 1.7 * dolph_edge(size, level)
    mask = [(-80, max(look - half, -80), level), (min(look + half, 80), 80, level + 3)]
    samples = samples_of(array, {-55: 40, 48: 30}, 4 * size, seed)
    beam = oparc.qcmv(
        array, look, oparc.sample_covariance(samples) * 10.0 ** (seed - 12), mask=mask
    )
    assert mask_excess(beam, mask) < 0.02
    assert beam.certified


@pytest.mark.filterwarnings("ignore:This window is not suitable")
@pytest.mark.parametrize("level", [-25, -60, -100])
def test_the_tightest_possible_mask_gives_dolph_chebyshev(level):
    beam = oparc.synthesize(ULA, 0, Mask.sidelobes(level + 0.02, 2 * dolph_edge(16, level)))
    taper = chebwin(16, -level)
    assert beam.weights == pytest.approx(taper / taper.sum(), abs=1e-3)


def test_an_impossible_mask_is_refused_with_the_relaxation_that_works():
    width = 2 * dolph_edge(16, -30)
    with pytest.raises(oparc.MaskError, match=r"relax it by 1?\d.*dB") as refused:
        oparc.qcmv(ULA, 0, JAMMED, mask=Mask.sidelobes(-40, width))
    assert refused.value.relax_db == pytest.approx(10.05, abs=0.06)
    assert oparc.qcmv(ULA, 0, JAMMED, mask=Mask.sidelobes(refused.value.relax_db - 40, width))


@pytest.mark.parametrize(
    ("mask", "constraints", "cause"),
    [
        ([(-90, 90, -30)], [], "covers the look direction"),
        (MASK_16, [(40, -10)], "covers the constraint"),
        (MASK_16, [(20, 0)], "together with the constraints: relax it by"),
    ],
)
def test_a_mask_that_contradicts_the_rest_is_refused(mask, constraints, cause):
    with pytest.raises(oparc.MaskError, match=cause):
        oparc.qcmv(ULA, 10, JAMMED, constraints, mask)


def test_a_grid_past_the_limit_is_refused():
    with pytest.raises(ValueError, match="past the limit"):
        oparc.synthesize(Array.ula(8, 1e5), 0, Mask.sidelobes(-10, 20))


def test_equalities_floors_and_nulls_hold_beside_a_mask():
    constraints = [(-20, -45), (60, -np.inf), (13, -1, "min"), (-60, -50, "max")]
    beam = oparc.qcmv(ULA, 10, JAMMED, constraints, MASK_16)
    levels = beam.level_db([-20, 60, 13, -60])
    assert levels[0] == pytest.approx(-45, abs=1e-3)
    assert (levels[1] < -200, levels[2] > -1.001, levels[3] < -49.999) == (True, True, True)
    assert mask_excess(beam, MASK_16) < 0.02


@pytest.mark.parametrize(("method", "step"), [("optimal", 2), ("peaks", 4)])
def test_mainlobe_points_make_a_flat_top(method, step):
    mask = [(-90, -24, -25), (24, 90, -25)]
    top = [(angle, 0) for angle in range(-12, 13, step)]
    beam = oparc.synthesize(Array.ula(24), 0, mask, top, method)
    assert np.abs(beam.level_db(np.linspace(-12, 12, 200))).max() < 1
    assert mask_excess(beam, mask) <= 0.1


def test_a_flat_top_is_found_where_only_curved_phases_allow_it():
    mask, angles = [(-90, -24, -25), (24, 90, -25)], np.arange(-12, 13, 2)
    beam = oparc.synthesize(Array.ula(22), 0, mask, [(angle, 0) for angle in angles])
    assert beam.level_db(angles) == pytest.approx(0, abs=1e-3)
    assert mask_excess(beam, mask) < 0.02
    assert np.isfinite(beam.inr).all()


@pytest.mark.parametrize(
    ("constraints", "method"),
    [
        ([(-4, -1), (4, -1)], "optimal"),
        ([(a, -0.5, "min") for a in range(-12, 13)], "optimal"),
        ([(40, -45, "max")], "peaks"),
    ],
)
def test_a_shaped_design_comes_back_in_white_noise_and_nulls_jammers(constraints, method):
    array, mask = Array.ula(24), [(-90, -24, -25), (24, 90, -25)]
    design = oparc.synthesize(array, 0, mask, constraints, method)
    assert oparc.quiescent(design, np.eye(24)).weights == pytest.approx(design.weights, abs=1e-3)
    loaded = oparc.quiescent(design, covariance_of(array, {-50: 30}))
    stepped = oparc.control(array, 0, [(-50, -60, "max")], design)
    for beam in (loaded, stepped):
        assert beam.level_db(-50) < -59.9
        assert beam.level_db([-4, 4]) == pytest.approx(design.level_db([-4, 4]), abs=0.5)


@pytest.mark.parametrize("size", range(9, 14))
def test_a_mask_over_directions_that_all_look_like_the_look_is_refused(size):
    with pytest.raises(oparc.MaskError, match="relax it by 20"):
        oparc.synthesize(Array.ura(size, 1), (0, 10), Mask.sidelobes(-20, 30))


def test_peaks_survives_two_peaks_with_one_steering_vector():
    mask = [(-90, -15, -35), (15, 90, -25)]
    assert mask_excess(oparc.synthesize(ULA, 0, mask, method="peaks"), mask) <= 0.1


def test_peaks_says_when_it_has_not_converged():
    with pytest.raises(oparc.ConvergenceError, match="in 1 steps"):
        oparc.synthesize(ULA, 10, MASK_16, method="peaks", peaks=1, steps=1)


def test_sidelobes_follow_the_look_all_round_a_circle():
    beam = oparc.synthesize(Array.uca(16), 170, Mask.sidelobes(-20, 60))
    assert mask_excess(beam, [(200, 500, -20)]) < 0.02


def test_a_mask_over_the_sphere_holds_off_the_grid():
    array, look = Array.ura(8, 8), (15, 10)
    covariance = covariance_of(array, {(-40, 30): 30})
    beam = oparc.qcmv(array, look, covariance, mask=Mask.sidelobes(-25, 56, elevation=(-90, 90)))
    az, el = np.radians(np.random.default_rng(0).uniform(-90, 90, (2, 100_000)))
    near = np.sin(el) * np.sin(np.radians(10))
    near += np.cos(el) * np.cos(np.radians(10)) * np.cos(az - np.radians(15))
    outside = near < np.cos(np.radians(28))
    assert -25.1 < beam.level_db(*np.degrees([az, el])[:, outside]).max() < -24.95


def test_quiescent_control_is_the_papers_formula_plus_exact_levels():
    design = oparc.synthesize(ULA, 10, MASK_16)
    weights = np.linalg.solve(design.vcm - np.eye(16) + JAMMED, ULA.steering(10))
    beam = oparc.quiescent(design, 1e-3 * JAMMED)
    assert beam.weights == pytest.approx(weights / np.vdot(ULA.steering(10), weights))
    pinned = oparc.quiescent(design, 4 * JAMMED, [(58, -50)], noise_power=4)
    assert pinned.level_db(58) == pytest.approx(-50)
    assert db(power(pinned.weights, JAMMED)) < -11

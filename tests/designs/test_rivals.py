"""A²RC, MA²RC and Philip's method, against the paper's table and the methods' own equations."""

import numpy as np
import pytest
from gnuradio import oparc
from gnuradio.oparc.paper.setting import ARRAY, MASK
from support import mask_excess

RIVALS = ("a2rc", "ma2rc", "philip")
LINE = oparc.Array.ula(16)


def test_ma2rc_gives_the_papers_table_one():
    first = oparc.control(ARRAY, 20, [(-45, -40), (-5, -30)], solver="ma2rc")
    second = oparc.control(ARRAY, 20, [(7, -25), (28, 0)], first, "ma2rc")
    assert second.level_db([7, 28]) == pytest.approx([-25, 0], abs=1e-6)
    moved = np.abs(second.level_db([-45, -5]) - [-40, -30])
    assert moved == pytest.approx([21.3110, 13.5149], abs=2e-4)
    sweep = np.linspace(-90, 90, 901)
    change = 10 ** (second.level_db(sweep) / 10) - 10 ** (first.level_db(sweep) / 10)
    assert np.sqrt(np.mean(change**2)) == pytest.approx(0.3132, abs=1e-4)
    assert [first.gain_db, second.gain_db] == pytest.approx([10.025, 5.541], abs=1e-3)
    assert not second.certified


def test_a2rc_adds_the_known_multiple_of_the_steering_vector():
    beam = oparc.control(LINE, 0, [(20, -30)], solver="a2rc")
    one, mu = np.linalg.lstsq(LINE.steering([0, 20]), beam.weights, rcond=None)[0]
    assert [(mu / one).real, abs((mu / one).imag)] == pytest.approx([0.0119, 0.0573], abs=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_a2rc_takes_the_point_of_its_circle_that_is_nearest_zero(seed):
    random = np.random.default_rng(seed)
    angle, level = random.uniform(-80, 10), random.uniform(-50, -5)
    look, point = ARRAY.steering([20, angle]).T
    pair = np.column_stack([look, point])
    form = np.outer(point, point.conj()) - 10 ** (level / 10) * np.outer(look, look.conj())
    q = pair.conj().T @ form @ pair
    centre, radius = -q[0, 1].conj() / q[1, 1].real, np.sqrt(-np.linalg.det(q).real) / abs(q[1, 1])
    weights = look + centre * (1 - radius / abs(centre)) * point
    beam = oparc.control(ARRAY, 20, [(angle, level)], solver="a2rc")
    assert beam.weights == pytest.approx(weights / np.vdot(look, weights), abs=1e-9)


@pytest.mark.parametrize("solver", ["a2rc", "ma2rc"])
def test_a_rival_sets_several_levels_and_keeps_exact_nulls(solver):
    first = oparc.control(LINE, 5, [(-40, -np.inf), (30, -35), (-15, -25)], solver=solver)
    assert first.level_db([5, 30, -15]) == pytest.approx([0, -35, -25], abs=1e-3)
    for later in (solver, "newton"):
        second = oparc.control(LINE, 5, [(50, -45)], first, later)
        assert second.level_db(50) == pytest.approx(-45, abs=1e-3)
        assert second.level_db(-40) < -200


def test_a2rc_is_over_the_mask_after_30_steps_and_says_so():
    with pytest.raises(oparc.ConvergenceError, match=r"30 steps.* 2\.[56]\d dB off") as stopped:
        oparc.synthesize(ARRAY, 20, MASK, method="a2rc", steps=30)
    assert mask_excess(stopped.value.beam, MASK) == pytest.approx(2.6, abs=0.05)


@pytest.mark.parametrize("method", RIVALS)
def test_a_rival_meets_the_mask_with_no_more_gain_than_the_optimum(method):
    beam = oparc.synthesize(ARRAY, 20, MASK, method=method)
    assert mask_excess(beam, MASK) == pytest.approx(beam.history[-1], abs=0.01)
    assert beam.history[-1] <= 0.1
    assert beam.level_db(20) == pytest.approx(0, abs=1e-9)
    assert not beam.certified
    best = oparc.synthesize(ARRAY, 20, oparc.Mask(MASK).relaxed(0.1))
    assert best.gain_db - 0.5 < beam.gain_db <= best.gain_db


@pytest.mark.parametrize("method", RIVALS)
def test_a_rival_holds_constraints_beside_a_mask(method):
    mask, constraints = oparc.Mask.sidelobes(-25, 26), [(-40, -np.inf), (50, -40, "max")]
    beam = oparc.synthesize(LINE, 10, mask, constraints, method)
    assert mask_excess(beam, mask.cut(LINE, beam.look)) <= 0.1
    assert beam.level_db(-40) < -200
    assert beam.level_db(50) <= -39.89


@pytest.mark.parametrize("method", RIVALS)
def test_a_rival_meets_a_mask_over_the_sky(method):
    mask = oparc.Mask.sidelobes(-18, 70, elevation=(-90, 90))
    beam = oparc.synthesize(oparc.Array.ura(4, 5), (10, 5), mask, method=method)
    assert beam.highest_sidelobe_db <= -17.89


@pytest.mark.parametrize("method", RIVALS)
def test_an_impossible_mask_is_not_blamed_on_the_rival(method):
    with pytest.raises(oparc.MaskError, match="relax it by"):
        oparc.synthesize(LINE, 0, oparc.Mask.sidelobes(-50, 10), method=method)

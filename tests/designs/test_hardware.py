"""Weights on a hardware grid and under channel errors, against enumeration and simulation."""

import itertools

import numpy as np
import pytest
from gnuradio import oparc
from gnuradio.oparc import Array, Mask
from gnuradio.oparc.solvers import enumeration
from support import covariance_of, db, mask_excess, power

LINE = Array.ula(16)
DESIGN = oparc.synthesize(LINE, 10, Mask.sidelobes(-30, 26))


def excess(beam):
    return mask_excess(beam, beam.mask.cut(beam.array, beam.look), 0.05)


def assert_on_grid(beam, bits, step_db=1, range_db=np.inf):
    ratios = beam.weights / beam.weights[np.abs(beam.weights).argmax()]
    gains_db = 20 * np.log10(np.abs(ratios))
    steps = np.r_[np.angle(ratios) / (2 * np.pi) * 2**bits, gains_db / step_db]
    assert steps == pytest.approx(np.round(steps), abs=1e-9)
    assert gains_db.min() >= -range_db - 1e-9
    assert np.vdot(beam.weights, beam.kept) == pytest.approx(1)
    assert not beam.certified


@pytest.mark.parametrize(
    ("size", "mainlobe", "bits", "steepest_descent"),
    [(16, 26, 4, -25.6), (16, 26, 5, -30.1), (32, 14, 4, -27.2), (32, 14, 5, -31.1)],
)
def test_the_search_is_as_good_as_a_descent_from_16_offsets(size, mainlobe, bits, steepest_descent):
    reached = []
    for look in (3, 13, 23):
        design = oparc.synthesize(Array.ula(size), look, Mask.sidelobes(-30, mainlobe))
        beam = oparc.quantize(design, phase_bits=bits, gain_step_db=0.5)
        assert_on_grid(beam, bits, 0.5)
        assert_on_grid(beam.rounded, bits, 0.5)
        assert excess(beam) < excess(beam.rounded)
        reached.append(excess(beam) - 30)
    assert np.median(reached) < steepest_descent + 0.5


def test_256_elements_meet_a_mask_that_rounding_breaks():
    design = oparc.synthesize(Array.ula(256), 13, Mask.sidelobes(-35, 1.6))
    beam = oparc.quantize(design, 5, gain_step_db=0.5)
    assert_on_grid(beam, 5, 0.5)
    sectors = design.mask.cut(design.array, design.look)
    assert mask_excess(beam, sectors, 0.02) < 0.5 < 2 < mask_excess(beam.rounded, sectors, 0.02)


@pytest.fixture(params=["annealing", "enumeration"])
def either_search(request, monkeypatch):
    monkeypatch.setattr(enumeration, "MOST_WORK", 0 if request.param == "annealing" else np.inf)


def every_setting(size, bits, gains):
    """All weights on a grid, with the first element's phase at zero."""
    turns = np.exp(2j * np.pi * np.arange(2**bits) / 2**bits)
    return np.array(list(itertools.product(gains, *[np.outer(gains, turns).ravel()] * (size - 1))))


@pytest.mark.parametrize("look", [4, 19])
def test_the_search_finds_the_lowest_sidelobes_that_enumeration_does(look, either_search):
    array, mask = Array.ula(5), Mask.sidelobes(-24, 80)
    design = oparc.synthesize(array, look, mask)
    beam = oparc.quantize(design, 2, gain_step_db=3, gain_range_db=6)
    assert_on_grid(beam, 2, 3, 6)
    angles = np.concatenate([np.linspace(a, b, 60) for a, b, _ in mask.cut(array, design.look)])
    weights = every_setting(5, 2, 10 ** (-np.arange(0, 7, 3) / 20))
    peaks = np.abs(weights.conj() @ array.steering(angles)).max(axis=1)
    gains = np.abs(weights.conj() @ array.steering(look))
    assert beam.level_db(angles).max() == pytest.approx(-db((gains / peaks).max() ** 2), abs=0.1)


@pytest.mark.parametrize("jammer", [-50, -20, 35])
def test_phases_alone_get_the_best_sinr_that_enumeration_does(jammer, either_search):
    array = Array.ula(6)
    covariance = covariance_of(array, {jammer: 30})
    beam = oparc.quantize(oparc.qcmv(array, 7, covariance), 3)
    assert_on_grid(beam, 3, range_db=0)
    weights = every_setting(6, 3, [1])
    output = np.sum(weights.conj() * (weights @ covariance.T), axis=1).real
    best = (np.abs(weights.conj() @ array.steering(7)) ** 2 / output).max()
    assert -db(power(beam.weights, covariance)) == pytest.approx(db(best), abs=0.01)


def test_constraints_of_every_kind_are_searched_for():
    constraints = [(-40, -40), (50, -45, "max"), (-15, -12, "min"), (30, -np.inf)]
    beam = oparc.quantize(oparc.control(LINE, 10, constraints), 6, gain_step_db=0.5)
    equal, most, least, null = beam.level_db([-40, 50, -15, 30])
    assert equal == pytest.approx(-40, abs=0.5)
    assert (most < -44.5, least > -12.5) == (True, True)
    assert null < min(beam.rounded.level_db(30), -55)


def test_the_same_input_gives_the_same_weights():
    design = oparc.control(Array.uca(7), 40, [(150, -30)])
    assert (oparc.quantize(design, 4).weights == oparc.quantize(design, 4).weights).all()


def on_air(beam, gain_db, phase, azimuths):
    """(arrays, azimuths): levels over each array's own look, by plain simulation."""
    random, shape = np.random.default_rng(7), (3000, len(beam.weights))
    errors = 10 ** (random.normal(0, gain_db, shape) / 20)
    errors = errors * np.exp(1j * np.radians(random.normal(0, phase, shape)))
    steering = beam.array.steering(np.r_[beam.look.azimuth, azimuths])
    fields = np.abs(errors * beam.weights.conj() @ steering)
    return db((fields[:, 1:] / fields[:, :1]) ** 2)


@pytest.mark.parametrize(("gain_db", "phase"), [(0.5, 5), (0.1, 1), (0, 10), (1.5, 0)])
def test_the_highest_sidelobe_on_air_is_that_of_a_simulation(gain_db, phase):
    found = oparc.tolerance(DESIGN, gain_error_db=gain_db, phase_error=phase)
    levels = on_air(DESIGN, gain_db, phase, np.r_[-90:-3:349j, 23:90:269j])
    simulated = np.quantile(levels.max(axis=1), 0.9)
    assert found.highest_sidelobe_db == pytest.approx(simulated, abs=0.3)
    assert found.mask_excess_db == pytest.approx(simulated + 30, abs=0.3)


def test_a_constraint_on_air_has_the_closed_forms_mean_and_a_simulations_spread():
    beam = oparc.control(Array.ula(8), 10, [(-30, -40), (40, -12, "min")])
    found = oparc.tolerance(beam, gain_error_db=0.5, phase_error=5)
    variance = (0.5 * np.log(10) / 20) ** 2 + np.radians(5) ** 2
    mean = db(1e-4 + variance * np.sum(np.abs(beam.weights) ** 2))
    assert found.mean_levels_db[0] == pytest.approx(mean, abs=0.2)
    low, high = np.quantile(on_air(beam, 0.5, 5, [-30, 40]), [0.1, 0.9], axis=0)
    assert found.levels_db == pytest.approx([high[0], low[1]], abs=0.3)
    assert found.band_db(40) == pytest.approx((low[1], high[1]), abs=0.3)


def test_the_accuracy_that_it_asks_for_keeps_the_mask_within_1_db():
    found = oparc.tolerance(DESIGN, gain_error_db=0.5, phase_error=5)
    needed = found.needed_gain_error_db, found.needed_phase_error
    levels = on_air(DESIGN, *needed, np.r_[-90:-3:349j, 23:90:269j])
    assert np.quantile(levels.max(axis=1), 0.9) == pytest.approx(-29, abs=0.1)


def test_with_no_errors_the_figures_are_the_designs():
    found = oparc.tolerance(DESIGN)
    assert found.highest_sidelobe_db == pytest.approx(DESIGN.highest_sidelobe_db, abs=0.05)


def test_a_calibration_gives_the_errors_that_it_leaves():
    against_first = np.r_[0, np.full(15, np.sqrt(2))]  # each holds channel 0's error too
    errors = {"gain_error_db": 0.3 * against_first, "phase_error": 2 * against_first}
    found = oparc.tolerance(DESIGN, calibration=oparc.Calibration(np.ones(16), **errors))
    stated = oparc.tolerance(DESIGN, gain_error_db=0.3, phase_error=2)
    assert found.highest_sidelobe_db == pytest.approx(stated.highest_sidelobe_db)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: oparc.quantize(DESIGN.weights, 4), "beam must be a Beam"),
        (lambda: oparc.quantize(DESIGN, 0), "phase_bits must be"),
        (lambda: oparc.quantize(DESIGN, 4, gain_step_db=0), "gain_step_db must be"),
        (lambda: oparc.quantize(DESIGN, 4, gain_range_db=10), "needs a gain step"),
        (lambda: oparc.tolerance(DESIGN, phase_error=-1), "phase_error must be"),
        (lambda: oparc.tolerance(DESIGN, gain_error_db=[1, 2]), "each of 16 channels"),
        (lambda: oparc.tolerance(DESIGN, calibration=oparc.Calibration([1] * 16)), "uncertainty"),
    ],
)
def test_a_bad_argument_is_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()

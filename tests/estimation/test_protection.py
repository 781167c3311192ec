import numpy as np
import pytest
from gnuradio import oparc
from protection import losses
from scenes import gaussian
from support import chamber_gain, chamber_samples, covariance_of, loss_db, samples_of

ULA = oparc.Array.ula(8)


@pytest.mark.parametrize("size", [4, 8, 16])
@pytest.mark.parametrize(
    ("snr_db", "most"), [(-np.inf, 0.5), (-10, 0.5), (0, 0.5), (10, 1), (20, 1.5), (30, 3)]
)
def test_protected_training_loses_little_on_an_imperfect_array(size, snr_db, most):
    assert np.median(list(losses(size, snr_db, 31))) <= most


def test_raw_training_cancels_the_wanted_signal_there():
    assert np.median(list(losses(8, 10, 31, training="raw"))) > 15


def test_protect_leaves_the_interference_and_noise_at_their_scale():
    jammers = {-40: 30, 35: 25}
    cleaned = oparc.protect(ULA, 10, 1e-6 * covariance_of(ULA, {10: 20, **jammers}))
    np.testing.assert_allclose(1e6 * cleaned, covariance_of(ULA, jammers), atol=0.5)


def test_protect_changes_nothing_when_the_signal_is_absent():
    covariance = covariance_of(ULA, {-40: 30, 35: 25})
    np.testing.assert_allclose(oparc.protect(ULA, 10, covariance), covariance, atol=1e-6)


def test_a_planar_array_is_protected_off_the_horizon():
    array, jammers = oparc.Array.ura(4, 4), {(-40, 0): 30, (30, -35): 30}
    gains = np.exp(1j * np.radians(np.random.default_rng(0).normal(0, 5, 16)))
    engine = oparc.Beamformer(array, (10, 20))
    engine.process(samples_of(array, {(11, 21): 10, **jammers}, 4096, gains=gains))
    wanted = gains * array.steering(11, 21)
    assert loss_db(engine.beam.weights, wanted, covariance_of(array, jammers, gains)) < 1


@pytest.mark.parametrize("jammers", [{-40: 60, 35: 10}, {-40: 30, 35: 0}], ids=str)
def test_jammers_of_very_unequal_power_do_not_defeat_it(jammers):
    def loss(seed):
        gains = np.exp(0.1 * gaussian(np.random.default_rng(seed), 8))
        engine = oparc.Beamformer(ULA, 10)
        engine.process(samples_of(ULA, {11: 25, **jammers}, 4096, seed + 100, gains))
        rest = covariance_of(ULA, jammers, gains)
        return loss_db(engine.beam.weights, gains * ULA.steering(11), rest)

    assert np.median([loss(seed) for seed in range(15)]) < 1.5


def test_the_chamber_mixture_needs_protection(data):
    array = oparc.open_recording(data / "chamber/mixture").array
    covariance = oparc.sample_covariance(chamber_samples(data, "mixture"))
    cleaned = oparc.protect(array, 24.2, covariance, snapshots=2560)
    raw, protected = (oparc.qcmv(array, 24.2, r).weights for r in (covariance, cleaned))
    assert chamber_gain(data, raw) == pytest.approx(10.9, abs=0.1)
    assert chamber_gain(data, protected) >= 18.5

import captures
import numpy as np
import pytest
from gnuradio import oparc
from protection import losses
from scenes import gaussian
from streams import channel_errors
from support import (
    chamber_gain,
    chamber_samples,
    covariance_of,
    loss_db,
    mask_excess,
    samples_of,
)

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


@pytest.mark.parametrize(
    ("name", "released", "robust_capon"),
    [
        ("Chamber rows", (1.7, 6.2), (2.2, 5.1)),
        ("Chamber, 23 elements", (7.1, 16.2), (5.2, 12.3)),
        ("Indoors", (12.0, 14.7), (9.9, 11.5)),
    ],
)
def test_real_pairs_lose_no_more_than_by_either_rival(data, name, released, robust_capon):
    pairs = list(captures.SETS[name](data))
    ours, theirs, plain = (captures.losses(pairs, method) for method in captures.METHODS)
    assert np.percentile(theirs, [50, 90]) == pytest.approx(robust_capon, abs=0.1)
    assert (np.percentile(ours, [50, 90]) < np.minimum(released, robust_capon) + 0.5).all()
    assert np.mean(ours > plain + 1) <= 0.05


@pytest.mark.parametrize("look", [22, 27, 32])
def test_a_lone_packet_in_a_room_does_as_well_as_by_delay_and_sum(data, look):
    array = oparc.Array.ula(4)
    for packet in captures.indoor_packets(data):
        ours, plain = (
            np.mean(np.abs(weights.conj() @ packet) ** 2) / np.vdot(weights, weights).real
            for weights in (captures.default_weights(array, look, packet), array.steering(look))
        )
        assert ours > plain * 10**-0.1


def median_loss(array, signal_db, jammers, azimuth=10.7, **options):
    def loss(seed):
        gains = channel_errors(np.random.default_rng(seed), len(array))
        engine = oparc.Beamformer(array, 10, **options)
        engine.process(samples_of(array, {azimuth: signal_db, **jammers}, 4096, seed, gains))
        rest = covariance_of(array, jammers, gains) if jammers else np.eye(len(array))
        return loss_db(engine.beam.weights, gains * array.steering(azimuth), rest)

    return np.median([loss(seed) for seed in range(11)])


@pytest.mark.parametrize(
    ("signal_db", "jammers"),
    [(10, {50: 10}), (10, {-30: 10}), (10, {50: 30}), (20, {-30: 20}), (20, {50: 10}), (10, {})],
    ids=str,
)
def test_two_elements_do_no_worse_than_with_raw_training(signal_db, jammers):
    pair = oparc.Array.ula(2)
    raw = median_loss(pair, signal_db, jammers, training="raw")
    assert median_loss(pair, signal_db, jammers) < raw + 0.2


def test_two_elements_keep_a_strong_lone_signal():
    assert median_loss(oparc.Array.ula(2), 30, {}) < 0.2


def test_a_signal_beside_the_look_is_gathered_where_it_is():
    assert median_loss(ULA, 10, {-40: 30, 35: 30}, azimuth=14) < 0.5


def test_a_jammer_in_the_mainlobe_is_not_taken_for_the_signal():
    assert median_loss(ULA, 10, {17: 30}) < 1


def test_a_source_in_the_near_field_is_kept():
    random, across = np.random.default_rng(0), (np.arange(8) - 3.5) / 2
    distances = np.hypot(5 * np.sin(np.radians(20)) - across, 5 * np.cos(np.radians(20)))
    near = 5 / distances * np.exp(-2j * np.pi * distances)
    samples = samples_of(ULA, {-40: 30}, 4096, 1) + np.outer(10 * near, gaussian(random, 4096))
    assert (
        loss_db(captures.default_weights(ULA, 20, samples), near, covariance_of(ULA, {-40: 30})) < 3
    )


@pytest.mark.parametrize("phase", np.arange(6))
@pytest.mark.parametrize("delay", [0.3, 0.6])
def test_an_echo_is_nulled_and_its_direct_path_kept(delay, phase):
    circle, sent = oparc.Array.uca(5, 0.25, 433.92e6), gaussian(np.random.default_rng(0), 8192)
    late = np.fft.ifft(np.fft.fft(sent) * np.exp(-2j * np.pi * delay * np.fft.fftfreq(len(sent))))
    samples = samples_of(circle, {}, len(sent), 1) + 10 * np.outer(circle.steering(40), sent)
    samples += 7 * np.exp(1j * phase) * np.outer(circle.steering(-70), late)
    output = captures.default_weights(circle, 40, samples).conj() @ samples
    kept = sent * np.vdot(sent, output) / np.vdot(sent, sent)
    assert np.sum(np.abs(kept) ** 2) / np.sum(np.abs(output - kept) ** 2) > 10**2.5


def test_a_jammer_from_no_direction_is_nulled_beside_a_plain_signal():
    def loss(seed):
        random = np.random.default_rng(seed)
        jammer = 30 * gaussian(random, 8)
        samples = samples_of(ULA, {10.7: 10}, 4096, seed + 100)
        samples += np.outer(jammer, gaussian(random, 4096))
        rest = np.eye(8) + np.outer(jammer, jammer.conj())
        return loss_db(captures.default_weights(ULA, 10, samples), ULA.steering(10.7), rest)

    assert max(map(loss, range(20))) < 1


def test_a_noisy_channel_gets_less_weight():
    noise = np.diag([1, 1, 10, 1, 1, 1, 1, 1]) - np.eye(8)
    cleaned = oparc.protect(ULA, 10, covariance_of(ULA, {10: 20, -40: 30}) + noise, snapshots=4096)
    rest = covariance_of(ULA, {-40: 30}) + noise
    assert loss_db(oparc.qcmv(ULA, 10, cleaned).weights, ULA.steering(10), rest) < 0.1


def test_for_quiescent_control_neither_the_signal_nor_unequal_noise_moves_the_pattern():
    sectors = [(-90, -12, -28), (32, 90, -28)]
    heard = covariance_of(ULA, {14: 15}) + np.diag([0, 2, 0, 1, 0, 0, 3, 0])
    cleaned = oparc.protect(ULA, 10, heard, snapshots=4096, method="quiescent")
    assert mask_excess(oparc.quiescent(oparc.synthesize(ULA, 10, sectors), cleaned), sectors) < 0.1

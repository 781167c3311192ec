"""The wanted signal named by its steady envelope, and power inversion."""

import numpy as np
import pytest
import streams
from gnuradio import oparc
from scenes import gaussian
from support import covariance_of, db, in_pieces, mean_db, samples_of, sinr_db, steer

ULA = oparc.Array.ula(6)
WAVEFORMS = {"fm": streams.fm, "qpsk": streams.shaped(2), "16-qam": streams.shaped(4)}


@pytest.mark.parametrize(("fault", "size"), [("phases", 4), ("echoes", 5), ("near", 8)])
@pytest.mark.parametrize(
    ("name", "snr_db", "most"),
    [("fm", 0, 0.3), ("fm", 30, 0.3), ("qpsk", 0, 0.3), ("qpsk", 20, 1), ("16-qam", 20, 2)],
)
def test_a_steady_source_is_kept_under_stronger_gaussian_jammers(name, snr_db, most, fault, size):
    stream = streams.unmodelled(fault, WAVEFORMS[name], size, snr_db, count=2**16)
    output = oparc.Beamformer(size, None, training="blind").process(stream.samples)
    assert stream.loss_db(output) < most


def two_stations(levels_db, count=2**16, seed=0):
    random = np.random.default_rng(seed)
    sent = np.array([streams.fm(random, count) for _ in levels_db])
    signatures = steer(ULA, [-20, 25]) * 10 ** (np.array(levels_db) / 20)
    return signatures @ sent + samples_of(ULA, {60: 30}, count, seed), sent


@pytest.mark.parametrize(("look", "kept"), [(-12, 0), (33, 1), (None, 1)])
def test_the_look_chooses_and_else_the_strongest_is_kept(look, kept):
    samples, sent = two_stations([10, 25])
    output = oparc.Beamformer(ULA, look, training="blind").process(samples)
    assert sinr_db(output[4096:], sent[kept, 4096:]) > [10, 25][kept] + db(6) - 1.5


def test_it_stays_on_its_source_when_another_grows_stronger():
    engine = oparc.Beamformer(6, None, interval=16384, training="blind")
    engine.process(two_stations([20, 10])[0])
    samples, sent = two_stations([20, 35], seed=1)
    assert sinr_db(engine.process(samples)[4096:], sent[0, 4096:]) > 26


def test_it_reacts_to_a_jammer_that_switches():
    random, time = np.random.default_rng(2), np.arange(2**17)
    phases = np.exp(2j * np.pi * random.random(6))
    jammer = (
        np.column_stack([np.zeros(6), 30 * phases * steer(ULA, [-40])[:, 0]]),
        time // 23000 % 2,
    )
    sent = WAVEFORMS["qpsk"](random, len(time))
    stream = streams.mixed(random, 4 * phases * steer(ULA, [10])[:, 0], sent, [jammer])
    engine, twin = (oparc.Beamformer(6, None, training="blind") for _ in range(2))
    output = engine.process(stream.samples)
    assert stream.loss_db(output) < 1
    assert np.array_equal(in_pieces(twin, stream.samples), output)


@pytest.mark.parametrize("look", [10, None])
def test_with_only_gaussian_sources_it_says_so_and_falls_back(heard, look):
    samples, engine = samples_of(ULA, {10: 10, -40: 30}, 2**17), heard(ULA, look, training="blind")
    output = engine.process(samples)
    plain = oparc.Beamformer(ULA, look).process(samples)
    assert engine.codes == ["no_blind_source"]
    assert mean_db(output[4096:]) == pytest.approx(mean_db(plain[4096:]), abs=0.2)


def test_a_level_holds_against_the_measured_signature_after_prime():
    stream = streams.unmodelled("echoes", streams.fm, 6, count=8192)
    engine = oparc.Beamformer(ULA, 10, [(-65, -30)], training="blind")
    engine.prime(stream.samples)
    assert engine.beam.level_db(-65) == pytest.approx(-30, abs=0.01)
    assert stream.loss_db(engine.process(stream.samples), start=0) < 1


@pytest.mark.parametrize("channel", [0, 4])
@pytest.mark.parametrize("jammers", [{}, {-40: 5}, {-40: 30, 35: 50, 70: 20}], ids=str)
def test_power_inversion_reaches_its_closed_form(jammers, channel):
    output = oparc.Beamformer(6, None, channel=channel).process(samples_of(ULA, jammers, 40000))
    covariance = covariance_of(ULA, jammers) if jammers else np.eye(6)
    least = -db(np.linalg.inv(covariance)[channel, channel].real)
    assert mean_db(output[4096:]) == pytest.approx(least, abs=0.1)


def test_a_sidelobe_canceller_keeps_what_only_its_main_antenna_hears():
    random = np.random.default_rng(1)
    samples, sent = samples_of(ULA, {-40: 30}, 20000), gaussian(random, 20000)
    samples[2] = 0.03 * samples[2] + gaussian(random, 20000) + 10 * sent
    output = oparc.Beamformer(6, None, channel=2).process(samples)
    assert sinr_db(output[4096:], sent[4096:]) > 19


def test_a_silent_main_channel_is_replaced(heard):
    samples, engine = samples_of(ULA, {-40: 30}, 9000), heard(6, None)
    samples[0] = 0
    assert mean_db(engine.process(samples)[4096:]) == pytest.approx(1, abs=0.5)
    assert engine.codes == ["dead_channel", "main_channel_dead"]


def test_power_inversion_takes_constraints_on_a_geometry():
    engine = oparc.Beamformer(ULA, None, [(20, -30)])
    assert mean_db(engine.process(samples_of(ULA, {-40: 40}, 9000))[4096:]) < 3
    assert engine.beam.weights[0] == pytest.approx(1)
    assert engine.beam.level_db(20) == pytest.approx(-30, abs=0.01)


@pytest.mark.parametrize(("subbands", "least"), [(None, 11.4), (16, 13.5)])
def test_power_inversion_lowers_the_real_jammer(data, subbands, least):
    samples = np.load(data / "jammer/capture.npy")
    output, half = (
        oparc.Beamformer(2, None, subbands=subbands).process(samples),
        len(samples.T) // 2,
    )
    print(samples.shape, mean_db(samples[0, half:]) - mean_db(output[half:]))
    assert mean_db(samples[0, half:]) - mean_db(output[half:]) > least

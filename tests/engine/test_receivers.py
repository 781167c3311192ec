"""What real receivers add to a scene."""

import numpy as np
import pytest
import streams
from gnuradio import oparc
from scenes import gaussian
from support import db, gain_of, in_pieces, mean_db, samples_of, sinr_db, steer

CIRCLE = oparc.Array.uca(5, 0.25, 433.92e6)
COUNT = 2**17


def scene(array, look, snr_db, jammers, seed, sent=None):
    """The samples, the truth, and the best SINR."""
    sent = gaussian(np.random.default_rng(100 + seed), COUNT) if sent is None else sent
    signature = steer(array, [look])[:, 0] * 10 ** (snr_db / 20)
    rest = samples_of(array, jammers, COUNT, seed)
    best = np.vdot(signature, np.linalg.solve(rest @ rest.conj().T / COUNT, signature)).real
    return rest + np.outer(signature, sent), sent, db(best)


def offsets(seed, level_db=10):
    return 10 ** (level_db / 20) * np.exp(2j * np.pi * np.random.default_rng(seed).random((5, 1)))


def test_dc_offsets_are_no_source(heard):
    losses = []
    for seed in range(5):
        (samples, sent, best), engine = scene(CIRCLE, 40, 20, {-70: 30}, seed), heard(CIRCLE, 40)
        output = engine.process(samples + offsets(seed))
        losses.append(best - sinr_db(output[4096:], sent[4096:]))
        assert engine.stream.states[0].analysis.spectrum.sources == 2
        assert not engine.warnings
    assert np.median(losses) < 0.7
    assert max(losses) < 2


def test_offsets_leave_the_output_independent_of_the_cuts():
    samples = scene(CIRCLE, 40, 20, {-70: 30}, 0)[0] + offsets(0)
    whole = oparc.Beamformer(CIRCLE, 40).process(samples)
    assert np.array_equal(in_pieces(oparc.Beamformer(CIRCLE, 40), samples), whole)


@pytest.mark.parametrize("depth", [0, 0.5], ids=["carrier", "am"])
@pytest.mark.parametrize("offset_db", [-300, 5])
def test_a_wanted_carrier_at_0_hz_is_kept(depth, offset_db):
    sent = 1 + depth * np.sin(0.05 * np.arange(COUNT)) + 0j
    samples = scene(CIRCLE, 40, 20, {-70: 30}, 0, sent)[0] + offsets(1, offset_db)
    output = oparc.Beamformer(CIRCLE, 40).process(samples)[4096:]
    assert mean_db(gain_of(output, 10 * sent[4096:])) == pytest.approx(0, abs=1)


def test_a_jammers_carrier_at_0_hz_is_removed():
    samples, sent, best = scene(CIRCLE, 40, 10, {}, 0)
    output = oparc.Beamformer(CIRCLE, 40).process(samples + 30 * steer(CIRCLE, [-70]))
    assert sinr_db(output[4096:], sent[4096:]) > best - 1.5


@pytest.mark.parametrize("channel", [0, 3])
def test_a_slipped_channel_is_set_aside_and_named(heard, channel):
    (samples, sent, best), engine = scene(CIRCLE, 40, 20, {}, 0), heard(CIRCLE, 40)
    samples[channel, 30000:] = np.roll(samples[channel], -512)[30000:]
    output = engine.process(samples)
    assert sinr_db(output[31000:], sent[31000:]) > best + db(4 / 5) - 1
    assert engine.codes == ["slipped_channel"]
    assert f"channel: {channel} " in engine.warnings[0]


@pytest.mark.parametrize("fault", ["two elements", "oversampled"])
def test_the_whole_output_is_within_a_decibel_of_the_best(fault):
    scenes = [streams.received(fault, seed) for seed in range(5)]
    outputs = (oparc.Beamformer(*streams.RECEIVER_FAULTS[fault]).process(s.samples) for s in scenes)
    assert np.median([scene.loss_db(output) for scene, output in zip(scenes, outputs)]) < 1

"""The blocks around a real array: the simulator, the source, the calibrator and the finder."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, oparc
from rig import ONCE, data, drain, feed, pair, run, tag, until
from scenes import gaussian
from stream_faults import SOURCES, ULA
from support import covariance_of, db, samples_of

CIRCLE = oparc.Array.uca(5, 0.4)


def outputs_of(block, count, inputs=(), tags=(), chunk=10**7):
    graph = gr.top_block()
    feed(graph, block, inputs, tags)
    sinks = drain(graph, block, count)
    run(graph, chunk)
    return np.array([data(sink) for sink in sinks]), sinks


def test_the_simulator_is_seeded_and_has_the_scenes_covariance():
    sources = gaussian(np.random.default_rng(0), 2, 50_000) * [[1], [10**0.5]]

    def simulated(chunk, seed):
        block = oparc.array_simulator(ULA, [10, -40], 1, seed, gain_error_db=1, phase_error=20)
        return outputs_of(block, 8, sources, chunk=chunk)[0] / block.errors.gains[:, None]

    samples = simulated(10**7, 1)
    expected = covariance_of(ULA, {10: 0, -40: 10})
    assert oparc.sample_covariance(samples) == pytest.approx(expected, abs=0.2)
    assert simulated(333, 1) == pytest.approx(samples, abs=1e-5)
    assert np.abs(simulated(333, 2) - samples).mean() > 1


def test_a_message_moves_a_simulated_source(live, capfd):
    running = live(oparc.array_simulator(ULA, [10, 20], 0), range(2), outputs=8)
    for port, message, azimuth in (
        ("directions", pair("any", [-30, 20]), -30),
        ("cmd", pair("direction0", 55), 55),
        ("directions", pair("any", [1, 2, 3]), 55),
    ):
        running.send(port, message)
        for _ in range(2):
            running.play(np.array([[1], [0]]))
        assert [s.data()[0] for s in running.sinks] == pytest.approx(ULA.steering(azimuth))
    assert "one for each of the 2 sources" in "".join(capfd.readouterr())


def test_the_source_plays_a_recording_with_its_tags_and_repeats(command):
    command("simulate --array ula:3 --frequency 5e8 --samples 70001 -o scene")
    expected = np.fromfile("scene.sigmf-data", np.complex64).reshape(-1, 3).T
    samples, sinks = outputs_of(oparc.recording_source("scene"), 3)
    assert np.array_equal(samples, expected)
    tags = {str(t.key): (t.offset, pmt.to_python(t.value)) for t in sinks[2].tags()}
    assert tags == {"rx_freq": (0, 5e8), "rx_rate": (0, 1e6)}
    graph, source = gr.top_block(), oparc.recording_source("scene", True)
    for channel, sink in enumerate(sinks):
        sink.reset()
        graph.connect((source, channel), blocks.head(8, 3 * 70001), sink)
    run(graph)
    assert np.array_equal(data(sinks[1]), np.tile(expected[1], 3))


def sinr_through(receiver, calibrated, **options):
    """Of a circular array that hears a wired reference first, and then the scene."""
    random, graph = np.random.default_rng(0), gr.top_block()
    sources = gaussian(random, 4, 120_000) * [[10**0.5], [10**1.5], [10**1.5], [10]]
    sources[:3, :20_000] = sources[3, 20_000:] = 0
    chain = [oparc.array_simulator(CIRCLE, [40, -70, 160, None], **receiver)]
    chain += [oparc.calibrator(CIRCLE, **options)] if calibrated else []
    chain += [oparc.qcmv_beamformer(CIRCLE, 40)]
    feed(graph, chain[0], sources)
    for channel in range(5):
        graph.connect(*[(block, channel) for block in chain])
    (sink,) = drain(graph, chain[-1])
    run(graph)
    output = data(sink)[80_000:]
    fits = (np.vdot(s, output) / np.vdot(s, s) * s for s in delayed_copies(sources[0]))
    wanted = max(fits, key=np.var)
    return db(np.var(wanted) / np.var(output - wanted))


def delayed_copies(signal):
    return (signal[80_000 - lag : len(signal) - lag] for lag in range(101))


@pytest.mark.parametrize("seed", range(3))
def test_a_calibrated_array_is_as_good_as_a_perfect_one(seed, tmp_path):
    random = np.random.default_rng(seed)
    gains = 10 ** (random.uniform(-3, 3, 5) / 20) * np.exp(2j * np.pi * random.random(5))
    receiver, path = {"gains": gains, "delays": random.integers(0, 101, 5)}, tmp_path / "cal.json"
    perfect, measured = sinr_through({}, False), sinr_through(receiver, True, save=path)
    assert perfect - 0.5 < measured < perfect + 0.1
    assert sinr_through(receiver, True, load=path) == pytest.approx(measured, abs=0.01)
    assert sinr_through(receiver, False) < perfect - 10


def test_the_calibrator_keeps_its_last_result_if_a_reference_is_too_weak(live, capfd):
    block = oparc.calibrator(ULA, 25, 2000, at_start=False)
    running, gains = live(block, ULA, ["calibration"], outputs=8), np.exp(1j * np.arange(8) ** 2)
    for level, count in ((25, 0), (-20, 1)):
        running.send("calibrate", pmt.PMT_T)
        running.play(samples_of(ULA, {25: level}, 1, gains=gains))
        running.play(samples_of(ULA, {25: level}, 2100, gains=gains))
        assert running.mail["calibration"][count][0]["ok"] == (level > 0)
        assert block.calibration.gains == pytest.approx(gains, abs=0.01)
    assert "too weak" in "".join(capfd.readouterr())


def test_the_calibrator_measures_at_a_tag_and_passes_tags_on():
    gains = np.exp(1j * np.arange(8) ** 2)
    samples = np.c_[samples_of(ULA, {50: 30}, 777), samples_of(ULA, {0: 40}, 3000, gains=gains)]
    block = oparc.calibrator(ULA, snapshots=1000, at_start=False)
    output, sinks = outputs_of(block, 8, samples, [tag(777, "calibrate", True)])
    assert np.array_equal(output[:, :1777], samples[:, :1777])
    assert np.abs(output[:, 1777:] - output[0, 1777:]).max() < 6
    assert [t.offset for t in sinks[5].tags()] == [777]


def test_callbacks_change_running_blocks(live, tmp_path):
    tuned, gains = oparc.Array.ula(8, 0.3), np.exp(1j * np.arange(8) ** 2)
    oparc.save_calibration(tmp_path / "c.json", oparc.Calibration(gains))
    oparc.save_weights(tmp_path / "w.json", oparc.delay_and_sum(ULA, 30))

    simulating = live(oparc.array_simulator(ULA, [10]), range(1), outputs=8)
    simulating.block.set_array(tuned)
    simulating.block.set_noise_power(0)
    simulating.play(np.ones((1, 1)))
    assert [sink.data()[0] for sink in simulating.sinks] == pytest.approx(tuned.steering(10))

    calibrating = live(oparc.calibrator(ULA, snapshots=999, at_start=False), ULA, outputs=8)
    calibrating.block.set_load(str(tmp_path / "c.json"))
    calibrating.play(gains[:, None])
    assert [sink.data()[0] for sink in calibrating.sinks] == pytest.approx([1] * 8, abs=1e-6)
    calibrating.block.set_array(tuned)
    calibrating.block.set_direction(50)
    calibrating.block.set_save(str(tmp_path / "new.json"))
    calibrating.block.calibrate()
    calibrating.play(samples_of(tuned, {50: 30}, 1000))
    assert oparc.load_calibration(tmp_path / "new.json").gains == pytest.approx([1] * 8, abs=0.01)

    finding = live(oparc.direction_finder(ULA), ULA, ["azimuth"], outputs=0)
    finding.block.set_array(tuned)
    finding.play(samples_of(tuned, {50: 20}, 5000))
    assert finding.mail["azimuth"][0][1] == pytest.approx(50, abs=0.1)

    applying = live(oparc.apply_weights(ULA), ULA)
    applying.block.set_weights(str(tmp_path / "w.json"))
    assert applying.weights() == pytest.approx(ULA.steering(30) / 8, abs=1e-5)


def test_the_finder_reports_sources_and_takes_their_number_by_message(live):
    block = oparc.direction_finder(ULA, snapshots=2000, interval=2000)
    running = live(block, ULA, ["direction", "azimuth", "directions"], outputs=0)
    samples, mail = samples_of(ULA, {-40: 30, 12: 10, 55: 10}, 2000), running.mail
    running.play(samples)
    assert mail["directions"][0][1] == pytest.approx([-40, 12, 55], abs=0.2)
    assert mail["direction"][0][1] == mail["azimuth"][0][1] == pytest.approx(-40, abs=0.1)
    running.send("sources", pmt.from_long(1))
    running.play(np.tile(samples, 50))
    until(lambda: list(mail["directions"][-1][1]) == pytest.approx([-40], abs=0.2))


def test_the_finder_drives_the_look_and_the_angles(live):
    finder = oparc.direction_finder(ULA, look=5)
    block = oparc.qcmv_beamformer(ULA, 5, [(70, -45)], **ONCE)

    def wire(graph):
        feed(graph, finder, samples_of(ULA, {**SOURCES, 10: 10}, 5000))
        graph.msg_connect(finder, "direction", block, "look")
        graph.msg_connect(finder, "directions", block, "angles")

    running = live(block, ULA, wire=wire)
    until(lambda: running.levels(-40, 35) == pytest.approx([-45, -45], abs=1))
    until(lambda: block.beam.look.azimuth == pytest.approx(10, abs=0.1))

"""The Covariance Estimator, the Weight Solver and Apply Weights."""

import numpy as np
import pmt
import pytest
from gnuradio import gr, oparc
from rig import Mailbox, data, drain, feed, finish, pair, run, tag, through, until
from stream_faults import JAMMERS, SOURCES, ULA
from support import covariance_of, samples_of

MASK = oparc.Mask.sidelobes(-22, 44)


def mean_outer(samples):
    samples = samples.astype(complex)
    return samples @ samples.conj().T / samples.shape[1]


@pytest.mark.parametrize("method", ["qcmv", "quiescent"])
def test_the_chain_reaches_the_beamformers_weights(live, method):
    arguments, samples = (ULA, 10, [(-20, -40)], MASK, method), samples_of(ULA, SOURCES, 5000)
    estimator, solver = oparc.covariance_estimator(ULA), oparc.weight_solver(*arguments)
    combiner, engine = oparc.apply_weights(ULA), oparc.Beamformer(*arguments)

    def wire(graph):
        feed(graph, estimator, samples)
        graph.msg_connect(estimator, "covariance", solver, "covariance")
        graph.msg_connect(solver, "beam", combiner, "beam")

    applying = live(combiner, ULA, wire=wire)
    engine.process(samples)
    until(lambda: applying.weights() == pytest.approx(engine.beam.weights, abs=1e-4))


def test_a_covariance_pdu_describes_its_window(live):
    samples = samples_of(ULA, SOURCES, 9000)
    running = live(oparc.covariance_estimator(ULA, 2000, 5000), ULA, ["covariance"], outputs=0)
    running.play(samples)
    fields, values = running.mail["covariance"][1]
    assert values.reshape(8, 8) == pytest.approx(mean_outer(samples[:, 5000:7000]))
    assert (fields["offset"], fields["sources"]) == (7000, 3)
    assert fields["noise_power"] == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("chunk", [1, 10**7])
@pytest.mark.parametrize(("snapshots", "interval"), [(100, 100), (64, 1000)])
def test_the_vector_stream_is_column_major_and_complete(chunk, snapshots, interval):
    samples, graph = samples_of(ULA, SOURCES, 20_000), gr.top_block()
    block = oparc.covariance_estimator(ULA, snapshots, interval, vectors=True)
    feed(graph, block, samples)
    (sink,) = drain(graph, block, width=64)
    run(graph, chunk)
    windows = (samples[:, at : at + snapshots] for at in range(0, 20_000, interval))
    expected = np.concatenate([mean_outer(window).ravel("F") for window in windows])
    np.testing.assert_allclose(data(sink), expected, atol=0.01)


def test_forward_backward_averaging_and_forgetting(live):
    block = oparc.covariance_estimator(ULA, 500, 500, forgetting=0.5, forward_backward=True)
    running, samples = live(block, ULA, ["covariance"], outputs=0), samples_of(ULA, SOURCES, 1000)
    running.play(samples)
    mean = (0.5 * mean_outer(samples[:, :500]) + mean_outer(samples[:, 500:])) / 1.5
    expected = (mean + mean[::-1, ::-1].conj()) / 2
    assert running.mail["covariance"][1][1] == pytest.approx(expected.ravel(), abs=0.01)
    with pytest.raises(ValueError, match="symmetric"):
        oparc.covariance_estimator(oparc.Array.uca(5), forward_backward=True)


def test_a_retune_and_a_gate_reach_the_solver_through_the_estimator(live):
    array = oparc.Array.ula(8, 0.15, 1e9)
    tuned, combiner = array.tuned(8e8), oparc.apply_weights(8)
    estimator = oparc.covariance_estimator(array, gated=True)
    solver = oparc.weight_solver(array, 10, training="raw")
    samples = np.c_[samples_of(array, {10: 30}, 5000), samples_of(tuned, JAMMERS, 5000)]

    def wire(graph):
        feed(graph, estimator, samples, [tag(5000, "rx_freq", 8e8), tag(5000, "train", True)])
        graph.msg_connect(estimator, "covariance", solver, "covariance")
        graph.msg_connect(solver, "beam", combiner, "beam")

    running = live(combiner, tuned, wire=wire)
    until(lambda: max(running.levels(*JAMMERS)) < -60)
    assert running.levels(10) == pytest.approx([0], abs=1e-3)


def test_a_solver_that_is_behind_solves_only_the_newest(capfd):
    solver, graph = oparc.weight_solver(ULA, 10, training="raw"), gr.top_block()
    mail = Mailbox(graph, solver, "beam")
    for azimuth in range(-80, -29):
        values = pmt.to_pmt(covariance_of(ULA, {azimuth: 30}).ravel())
        solver._post(pmt.intern("covariance"), pmt.cons(pmt.make_dict(), values))
    graph.start()
    until(lambda: abs(mail[-1][1].conj() @ ULA.steering(-30)) < 1e-3)
    assert len(mail) <= 2
    for wrong in (pmt.PMT_T, pmt.cons(pmt.PMT_NIL, pmt.make_c32vector(9, 1))):
        solver._post(pmt.intern("covariance"), wrong)
        said = []
        until(lambda said=said: said.extend(capfd.readouterr()) or "refused" in "".join(said))
    solver._post(pmt.intern("cmd"), pair("look", 50))
    until(lambda: abs(mail[-1][1].conj() @ ULA.steering(50) - 1) < 1e-5)
    graph.stop()
    finish(graph)


def test_saved_weights_are_applied(tmp_path):
    beam, samples = oparc.synthesize(ULA, 10, MASK), samples_of(ULA, SOURCES, 1001)
    oparc.save_weights(tmp_path / "w.json", beam)
    output = data(through(oparc.apply_weights(ULA, str(tmp_path / "w.json")), samples))
    assert output == pytest.approx(beam.weights.conj() @ samples, abs=1e-4)
    with pytest.raises(ValueError, match=r"w\.json must be 4 numbers"):
        oparc.apply_weights(4, tmp_path / "w.json")


@pytest.mark.parametrize("wrong", [np.ones(3), np.full(8, np.nan), "text"], ids=range(3))
def test_wrong_weights_change_nothing(live, capfd, wrong):
    running = live(oparc.apply_weights(ULA, np.arange(8)), ULA)
    running.send("beam", pmt.cons(pmt.PMT_NIL, pmt.to_pmt(wrong)))
    assert running.weights() == pytest.approx(np.arange(8), abs=1e-4)
    assert "refused" in "".join(capfd.readouterr())

import subprocess
import sys

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, oparc
from rig import ONCE, Mailbox, data, drain, feed, finish, pair, run, tag, through
from stream_faults import FAULTS, JAMMERS, SOURCES, ULA, loss_on
from support import chamber_gain, chamber_samples, level_db, samples_of, weights_behind

MASK = oparc.Mask.sidelobes(-22, 44)


@pytest.mark.parametrize("chunk", [7, 1000, 4097, 10**7])
@pytest.mark.parametrize("options", [{}, {"mask": MASK}, {"interval": 500}], ids=range(3))
def test_the_output_is_the_engines_for_any_chunk_size(chunk, options):
    samples = samples_of(ULA, SOURCES, 5003 if chunk == 7 else 70_001)
    options = {"constraints": [(-20, -40)], "snapshots": 500, "interval": 3000, **options}
    output = data(through(oparc.qcmv_beamformer(ULA, 10, **options), samples, chunk=chunk))
    assert np.array_equal(output, oparc.Beamformer(ULA, 10, **options).process(samples))


@pytest.mark.parametrize("count", [0, 1, 32767, 65537])
def test_no_sample_is_lost_at_the_end(count):
    samples = samples_of(ULA, {}, count)
    assert len(through(oparc.qcmv_beamformer(ULA, 10), samples).data()) == count


@pytest.mark.parametrize("make", [oparc.qcmv_beamformer, lambda a, _: oparc.apply_weights(a)])
def test_each_tag_passes_once(make):
    block, graph = make(oparc.Array.ula(3), 0), gr.top_block()
    shared = [tag(5, "rx_time", (1, 0.5)), tag(4000, "burst", True)]
    for channel, own in enumerate(([], [tag(5, "gain", 1)], [tag(5, "gain", 2)])):
        graph.connect(blocks.vector_source_c([1] * 5000, False, 1, shared + own), (block, channel))
    (sink,) = drain(graph, block)
    run(graph, 1000)
    passed = sorted((t.offset, str(t.key)) for t in sink.tags())
    assert passed == [(5, "gain"), (5, "gain"), (5, "rx_time"), (4000, "burst")]


@pytest.mark.parametrize("chunk", [100, 10**7])
@pytest.mark.parametrize(
    ("key", "value", "command"),
    [
        ("cmd", pair("look", -20), {"look": -20}),
        ("cmd", {"angle0": 50, "level0": -25.0}, {"constraints": [(50, -25)]}),
        ("rx_freq", 1.2e9, {"freq": 1.2e9}),
    ],
    ids=["pair", "dict", "rx_freq"],
)
def test_a_tag_acts_at_its_exact_sample(chunk, key, value, command):
    array = oparc.Array.ula(8, 0.15, 1e9)
    samples, arguments = samples_of(array, SOURCES, 4000), (array, 10, [(-60, -40)])
    block, engine = oparc.qcmv_beamformer(*arguments, **ONCE), oparc.Beamformer(*arguments, **ONCE)
    output = data(through(block, samples, [tag(2345, key, value)], chunk))
    before = engine.process(samples[:, :2345])
    engine.command(command)
    assert np.array_equal(output, np.r_[before, engine.process(samples[:, 2345:])])


def test_rx_freq_leaves_an_array_in_wavelengths_alone(capfd):
    samples = samples_of(ULA, SOURCES, 5000)
    output = data(through(oparc.qcmv_beamformer(ULA, 10), samples, [tag(0, "rx_freq", 1e9)]))
    assert np.array_equal(output, oparc.Beamformer(ULA, 10).process(samples))
    assert "refused" not in "".join(capfd.readouterr())


def test_gated_training_learns_only_between_its_tags():
    loud = samples_of(ULA, {12: 30, **JAMMERS}, 9000)
    samples = np.c_[loud, samples_of(ULA, JAMMERS, 1500), loud]
    block = oparc.qcmv_beamformer(ULA, 10, training="gated", interval=4096)
    output = data(through(block, samples, [tag(9000, "train", True), tag(10_500, "train", False)]))
    assert weights_behind(output[:9000], loud) == pytest.approx(ULA.steering(10) / 8, abs=1e-4)
    assert loss_on(weights_behind(output[-9000:], loud)) < 0.1


def test_each_beam_is_published_with_the_sample_where_it_begins(live):
    block = oparc.qcmv_beamformer(ULA, 10, [(-20, -40)], snapshots=1000, interval=3000)
    running, samples = live(block, ULA, ["beam"]), samples_of(ULA, SOURCES, 6000)
    output, mail = running.play(samples), running.mail["beam"]
    assert [mail[n][0]["offset"] for n in range(3)] == [0, 1000, 4000]
    fields, weights = mail[1]
    assert output[1000:4000] == pytest.approx(weights.conj() @ samples[:, 1000:4000], abs=1e-4)
    assert (fields["sources"], fields["certified"], list(fields["look"])) == (3, True, [10, 0])
    assert fields["noise_power"] == pytest.approx(1, abs=0.05)
    assert fields["constraints"][0][1:] == [-40, "equal"]


def test_the_quiescent_block_keeps_its_design_in_white_noise_and_nulls_jammers(live):
    design, azimuths = oparc.synthesize(ULA, 10, MASK), np.arange(-90, 91)
    running = live(oparc.quiescent_beamformer(ULA, 10, MASK), ULA)
    running.play(samples_of(ULA, {}, 60_000))
    found = running.weights().conj() @ ULA.steering(azimuths)
    assert found == pytest.approx(design.weights.conj() @ ULA.steering(azimuths), abs=0.01)
    running.play(samples_of(ULA, SOURCES, 60_000))
    look, *jammers = running.levels(10, *JAMMERS)
    assert look == pytest.approx(0, abs=1e-3)
    assert max(jammers) < -55


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_warns_once_and_the_beam_is_back_two_updates_later(live, capfd, fault):
    running = live(oparc.qcmv_beamformer(ULA, 10, snapshots=1024, interval=2048), ULA)
    damage, word = FAULTS[fault]
    for step in range(6):
        part = samples_of(ULA, SOURCES, 2048, step)
        if 1 <= step <= 3:
            damage(part)
        output = running.play(part)
        assert np.isfinite(output).all()
        if step == 2 and word.startswith("dead"):
            assert loss_on(running.block.beam.weights, np.arange(8) != 3) < 1
    assert loss_on(weights_behind(output[1024:], part[:, 1024:])) < 1
    (line,) = "".join(capfd.readouterr()).splitlines()
    assert word in line


def test_fewer_snapshots_than_elements_warn_once(capfd):
    samples = samples_of(ULA, SOURCES, 5000)
    output = data(through(oparc.qcmv_beamformer(ULA, 10, snapshots=6, interval=1000), samples))
    assert level_db(weights_behind(output[-900:], samples[:, -900:]), ULA, -40) < -30
    assert "".join(capfd.readouterr()).count("fewer snapshots") == 1


@pytest.mark.parametrize("scale", [1e-9, 700])
def test_the_scale_of_the_samples_does_not_change_the_beam(scale):
    samples = samples_of(ULA, SOURCES, 6000)
    plain, scaled = (
        data(through(oparc.qcmv_beamformer(ULA, 10), samples * k))[4096:] / k for k in (1, scale)
    )
    assert scaled == pytest.approx(plain, abs=1e-3)


def test_the_chamber_recordings_play_through_the_block(request):
    folder = request.getfixturevalue("data")
    source, graph = oparc.recording_source(folder / "chamber/interferer"), gr.top_block()
    block = oparc.qcmv_beamformer(source.recording.array, 24.2, snapshots=2560, training="raw")
    mixture = oparc.recording_source(folder / "chamber/mixture.sigmf-meta")
    for channel in range(4):
        join = blocks.stream_mux(8, [2560, 2560])
        graph.connect((source, channel), (join, 0))
        graph.connect((mixture, channel), (join, 1))
        graph.connect(join, (block, channel))
    (sink,) = drain(graph, block)
    run(graph)
    weights = weights_behind(data(sink)[2560:], chamber_samples(folder, "mixture"))
    assert chamber_gain(folder, weights) >= 20


def test_it_survives_a_restart_and_a_rewiring(live):
    running = live(oparc.qcmv_beamformer(ULA, 10, [(-20, -40)], **ONCE), ULA)
    graph = running.graph
    running.play(samples_of(ULA, SOURCES, 2000))
    before = running.weights()
    graph.stop()
    finish(graph)
    graph.start()
    assert running.weights() == pytest.approx(before, abs=1e-5)
    graph.lock()
    graph.disconnect(running.block, running.sinks[0])
    running.sinks = drain(graph, running.block)
    mail = Mailbox(graph, running.block, "beam")
    graph.unlock()
    assert mail[0][1] == pytest.approx(before, abs=1e-5)
    running.send("angles", pmt.to_pmt(60))
    assert running.levels(60) == pytest.approx([-40], abs=0.01)


def test_a_finished_flowgraph_runs_again():
    block, graph, samples = oparc.qcmv_beamformer(ULA, 10), gr.top_block(), samples_of(ULA, {}, 99)
    feed(graph, block, samples)
    (sink,) = drain(graph, block)
    run(graph)
    graph.disconnect_all()
    feed(graph, block, samples, [tag(7, "mark", 1)])
    (sink,) = drain(graph, block)
    run(graph)
    assert (len(sink.data()), [t.offset for t in sink.tags()]) == (99, [7])


INLINE = """
import gc
from gnuradio import blocks, gr, oparc

def build(graph, *ends):
    for n in range(2):
        graph.connect(ends[0], oparc.apply_weights(1), ends[1 + n])
    gc.collect()

class Wrapped(gr.hier_block2):
    def __init__(self):
        gr.hier_block2.__init__(self, "wrapped", *[gr.io_signature(1, 1, 8)] * 2)
        self.connect(self, oparc.apply_weights(1), self)

graph, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in range(3)]
source, wrapped = blocks.vector_source_c([1] * 1000), Wrapped()
build(graph, source, *sinks[:2])
graph.connect(source, wrapped, sinks[2])
gc.collect()
litter = [bytearray(n % 999) for n in range(99999)]
graph.run()
print([len(sink.data()) for sink in sinks])
"""


def test_a_block_made_inline_survives_a_garbage_collection():
    done = subprocess.run([sys.executable, "-c", INLINE], capture_output=True, timeout=60)
    assert (done.returncode, done.stdout.strip()) == (0, b"[1000, 1000, 1000]"), done.stderr


def test_a_tag_whose_key_is_not_text_leaves_no_gap():
    samples, odd = samples_of(ULA, SOURCES, 3000), tag(5, "key", 1)
    odd.key = pmt.deserialize_str(b"\x02\x00\x02\xff\xfe")
    sink = through(oparc.qcmv_beamformer(ULA, 10), samples, [odd])
    assert np.array_equal(data(sink), oparc.Beamformer(ULA, 10).process(samples))
    assert [passed.offset for passed in sink.tags()] == [5]

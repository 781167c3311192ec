import numpy as np
import pytest
from gnuradio import gr, oparc
from rig import data, drain, feed, pair, run, tag

LINE = oparc.Array.ula(3, frequency=1e9)


def test_tags_are_as_late_as_the_samples():
    graph = gr.top_block()
    block = oparc.array_simulator(LINE, [0], 0, delays=[0, 0.25, 0], sample_rate=200e6)
    feed(graph, block, np.eye(1, 200, 50, complex), [tag(50, "pulse", True)])
    sinks = drain(graph, block, 3)
    run(graph, 7)
    assert block.delay == 33
    assert [np.abs(data(sink)).argmax() for sink in sinks] == [83] * 3
    assert [[t.offset for t in sink.tags()] for sink in sinks] == [[83]] * 3


def test_an_emitter_blinks_on_after_a_message_has_moved_it(live):
    block = oparc.array_simulator(LINE, [oparc.Emitter(10, on=3, period=10)], 0)
    running = live(block, range(1), outputs=3)
    running.send("cmd", pair("direction0", -40))
    for _ in range(2):
        running.play(np.ones((1, 20)))
    expected = np.outer(LINE.steering(-40), np.arange(20) % 10 < 3)
    assert np.array([data(sink) for sink in running.sinks]) == pytest.approx(expected, abs=1e-6)


def test_a_sample_rate_and_the_width_that_follows_it_can_be_set_one_at_a_time(live):
    line = oparc.Array.ula(3)
    block = oparc.array_simulator(line, [oparc.Emitter(0, centre=4e5)], 0, sample_rate=1e6)
    running = live(block, range(1), outputs=3)

    block.set_sample_rate(1e5)
    block.set_directions([oparc.Emitter(0, centre=2.5e4)])
    tone = running.play(np.ones((1, 8)))
    assert tone[1:] / tone[:-1] == pytest.approx([1j] * 7, abs=1e-5)

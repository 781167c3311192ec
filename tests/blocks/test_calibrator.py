import json

import numpy as np
import pytest
from gnuradio import blocks, gr, oparc
from rig import Mailbox, data, drain, feed, finish, run, tag
from scenes import gaussian

LINE = oparc.Array.ula(3)


def through(block, delays, count, tags=(), chunk=10**7):
    """Noise over 80% of the band, the outputs for it with these delays and DC, and the sinks."""
    frequencies, random = np.fft.fftfreq(count), np.random.default_rng(0)
    spectrum = np.fft.fft(gaussian(random, count)) * (np.abs(frequencies) < 0.4)
    heard = np.fft.ifft(spectrum * np.exp(-2j * np.pi * np.outer(delays, frequencies)))
    heard = heard * [[1], [2j], [-1]] + [[0], [1], [1j]] + 1e-3 * gaussian(random, 3, count)
    graph = gr.top_block()
    feed(graph, block, heard, tags)
    sinks = drain(graph, block, 3)
    run(graph, chunk)
    return np.fft.ifft(spectrum), np.array([data(sink) for sink in sinks]), sinks


@pytest.mark.parametrize("chunk", [333, 10**7])
def test_fractional_delays_are_taken_out_and_tags_stay_on_their_samples(chunk):
    block, tags = oparc.calibrator(LINE, snapshots=4096), [tag(n, "mark", n) for n in (4000, 5000)]
    signal, out, sinks = through(block, [0, 0.4, -0.3], 9000, tags, chunk)
    assert block.delay == 32
    assert out[0, :4096] == pytest.approx(signal[:4096], abs=0.01)
    assert np.abs(out[:, 4096:] - signal[4096 - 32 : -32]).max() < 0.05
    assert [[t.offset for t in sink.tags()] for sink in sinks] == [[4000, 5032]] * 3


def test_whole_delays_need_no_filter_and_so_add_no_delay():
    block = oparc.calibrator(LINE, snapshots=4096)
    signal, out, _ = through(block, [0, -5, -2], 9000)
    assert block.delay == 0
    assert np.abs(out[:, 4096:] - signal[4096:]).max() < 0.05


def test_a_delay_within_max_delay_is_found_though_it_is_longer_than_the_snapshots():
    block = oparc.calibrator(LINE, snapshots=2048, max_delay=5000)
    through(block, [0, 4800, 0], 20_000)
    assert block.calibration.delays.tolist() == [0, 4800, 0]


def test_a_tag_on_one_channel_moves_with_that_channel():
    graph, delays = gr.top_block(), [0, 9, 4]
    block = oparc.calibrator(LINE, load=oparc.Calibration([1, 1, 1], delays))
    for channel, delay in enumerate(delays):
        pulse = (np.arange(100) == 20 + delay).astype(complex).tolist()
        tags = [tag(20 + delay, "pulse", True), tag(50, "rx_freq", 1e9)]
        graph.connect(blocks.vector_source_c(pulse, False, 1, tags), (block, channel))
    sinks = drain(graph, block, 3)
    run(graph)
    assert [data(sink).real.argmax() for sink in sinks] == [29] * 3
    assert [[t.offset for t in sink.tags()] for sink in sinks] == [[29, 50]] * 3


def test_the_message_holds_what_the_file_does(tmp_path):
    graph, random = gr.top_block(), np.random.default_rng(0)
    heard = 10 * gaussian(random, 8192) + gaussian(random, 3, 8192) + [[0], [3], [3j]]
    heard[1] += 0.2 * np.roll(heard[1], 3)
    block = oparc.calibrator(LINE, snapshots=8192, save=tmp_path / "c.json")
    feed(graph, block, heard)
    drain(graph, block, 3)
    mail = Mailbox(graph, block, "calibration")
    graph.start()
    fields = mail[0][0]
    graph.stop()
    finish(graph)
    saved = json.loads((tmp_path / "c.json").read_text())
    assert {"ripple_db", "dc_i"} < set(fields)
    for key in set(saved) - {"format", "version"}:
        assert np.array(fields[key]) == pytest.approx(np.array(saved[key])), key

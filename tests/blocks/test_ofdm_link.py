"""GNU Radio's own OFDM transmitter and receiver, with the array and the beamformer between them."""

import functools

import numpy as np
import pytest
from gnuradio import analog, blocks, digital, gr, oparc
from rig import data, run

PACKETS, PAYLOAD_BYTES = 400, 96
SYNC_SAMPLES = 2 * (64 + 16)  # two symbols, each with its cyclic prefix
SNR_DB = 25
LINE = oparc.Array.ula(4)
PAYLOADS = np.random.default_rng(0).integers(256, size=(PACKETS, PAYLOAD_BYTES), dtype=np.uint8)


@functools.cache
def packets():
    """The transmitter's samples, at unit power, with a row for each packet."""
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(
        blocks.vector_source_b(PAYLOADS.ravel().tolist()),
        blocks.stream_to_tagged_stream(1, 1, PAYLOAD_BYTES, "length"),
        digital.ofdm_tx(packet_length_tag_key="length", bps_payload=2),
        sink,
    )
    run(graph)
    return data(sink).reshape(PACKETS, -1) / data(sink).std()


def on_air(seed):
    """The packets, each after a gap of its own length. The last gap empties the receiver."""
    gaps = np.random.default_rng(seed).integers(100, 1500, PACKETS)
    parts = [part for gap, packet in zip(gaps, packets()) for part in (np.zeros(gap), packet)]
    return np.concatenate([*parts, np.zeros(2**15)])


def delivered(beamformer, jammer=None, above_db=0, seed=0, array=LINE, **errors):
    """How many payloads come out whole. With no beamformer the receiver gets one antenna."""
    samples, graph = on_air(seed), gr.top_block()
    sources = [10.7] if jammer is None else [10.7, jammer]
    errors = {"gain_error_db": 0.5, "phase_error": 5} | errors
    radio = oparc.array_simulator(array, sources, 10 ** (-SNR_DB / 10), seed, **errors)
    graph.connect(blocks.vector_source_c(samples.tolist()), radio)
    if jammer is not None:
        noise = analog.noise_source_c(analog.GR_GAUSSIAN, 10 ** (above_db / 20), seed + 1)
        graph.connect(noise, (radio, 1))
    for channel in range(len(array)):
        graph.connect(
            (radio, channel), (beamformer, channel) if beamformer else blocks.null_sink(8)
        )
    sink = blocks.vector_sink_b()
    graph.connect(beamformer or radio, digital.ofdm_rx(bps_payload=2), sink)
    run(graph)
    received = np.array(sink.data(), np.uint8).reshape(-1, PAYLOAD_BYTES)
    return len(set(map(bytes, received)) & set(map(bytes, PAYLOADS)))


def switching(azimuth, start):
    return oparc.Emitter(azimuth, on=50_000, period=100_000, start=start)


def test_one_antenna_loses_the_packets_that_the_jammer_covers():
    assert delivered(None, switching(-40, 50_000), 20) == pytest.approx(PACKETS / 2, rel=0.1)


@pytest.mark.parametrize(
    ("above_db", "azimuth", "start"), [(20, -40, 50_000), (32, 55, 0), (45, -25, 20_000)]
)
def test_the_link_survives_a_switching_jammer(above_db, azimuth, start):
    beamformer = oparc.qcmv_beamformer(LINE, 10)
    assert delivered(beamformer, switching(azimuth, start), above_db, above_db) >= 0.99 * PACKETS


def test_a_link_with_gaps_and_no_jammer_loses_no_packet():
    assert delivered(oparc.qcmv_beamformer(LINE, 10)) == PACKETS


@pytest.mark.parametrize(("above_db", "jammer"), [(20, -40), (40, switching(45, 30_000))])
def test_its_sync_words_are_enough_on_channels_with_random_phases(above_db, jammer):
    beamformer = oparc.qcmv_beamformer(4, None, reference=packets()[0, :SYNC_SAMPLES])
    assert delivered(beamformer, jammer, above_db, above_db, phase_error=1000) >= 0.99 * PACKETS

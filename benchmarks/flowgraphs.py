"""Times a block between sources that repeat a stretch of samples and a sink that drops them."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import blocks, gr
from gnuradio.filter import fft_filter_ccc
from gnuradio.oparc.blocks.base import Block, Buffers, buffer_for
from scenes import gaussian

PERIOD = 50_021  # a prime, so that no two training windows are the same


class Reader(Block):
    """Looks at every input sample once, and does nothing else: the limit for any block."""

    def __init__(self, size: int, interval: int) -> None:
        super().__init__("reader", size, 1, buffer_for(size, interval))

    def work(self, input_items: Buffers, output_items: Buffers) -> int:
        for channel in input_items:
            channel.view(np.uint64).max()
        return len(output_items[0])


class Filters(gr.hier_block2):
    """The stock way to a wideband beam: a filter with fixed taps for each channel, and an adder."""

    def __init__(self, size: int, taps: int) -> None:
        super().__init__("filters", gr.io_signature(size, size, 8), gr.io_signature(1, 1, 8))
        adder = blocks.add_cc()
        for channel, row in enumerate(gaussian(np.random.default_rng(0), size, taps)):
            self.connect((self, channel), fft_filter_ccc(1, row.tolist()), (adder, channel))
        self.connect(adder, self)


def seconds_through(block: Any, rows: list[list[complex]], count: int, outputs: int = 1) -> float:
    """The time that ``count`` samples of each row take through a block."""
    graph = gr.top_block()
    for channel, row in enumerate(rows):
        graph.connect(blocks.vector_source_c(row, True), (block, channel))
    for output in range(outputs):
        graph.connect((block, output), blocks.head(8, count), blocks.null_sink(8))
    return timed(graph.run)[0]


def seconds_into(block: Any, port: str, rows: list[list[complex]], count: int) -> float:
    """The same for a block whose only output is messages on ``port``, which are received."""
    graph = gr.top_block()
    for channel, row in enumerate(rows):
        path = [blocks.vector_source_c(row, True)]
        if channel == 0:  # the block ends with its shortest input, so one head is enough
            path.append(blocks.head(8, count))
            path[0].set_output_multiple(2**16)  # or the head would take it in small bites
        graph.connect(*path, (block, channel))
    graph.msg_connect(block, port, blocks.message_debug(), "store")
    return timed(graph.run)[0]


def timed(action: Callable[[], Any]) -> tuple[float, Any]:
    """The seconds that ``action`` takes, and its result."""
    start = time.perf_counter()
    result = action()
    return time.perf_counter() - start, result

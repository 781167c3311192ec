"""Real flowgraphs for the tests. Every wait has a time-out."""

import collections
import threading
import time

import numpy as np
import pmt
from gnuradio import blocks, gr
from support import level_db, samples_of, weights_behind

PATIENCE = 60  # seconds
ONCE = {"snapshots": 1024, "interval": 2**40}  # then the weights change only on command


def until(condition, idle=lambda: time.sleep(0.002)):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        idle()


def finish(graph):
    waiter = threading.Thread(target=graph.wait, daemon=True)
    waiter.start()
    waiter.join(PATIENCE)
    assert not waiter.is_alive(), "the flowgraph hangs"


def run(graph, *chunk):
    graph.start(*chunk)
    finish(graph)


def tag(offset, key, value):
    value = value if isinstance(value, pmt.pmt_base) else pmt.to_pmt(value)
    return gr.tag_utils.python_to_tag((offset, pmt.intern(key), value, pmt.PMT_F))


def pair(key, value):
    return pmt.cons(pmt.intern(key), pmt.to_pmt(value))


def feed(graph, block, samples, tags=()):
    """Connect each row, with the same tags on all, as a multichannel radio has them."""
    for channel, row in enumerate(samples):
        graph.connect(blocks.vector_source_c(row.tolist(), False, 1, tags), (block, channel))


def drain(graph, block, outputs=1, width=1):
    sinks = [blocks.vector_sink_c(width) for _ in range(outputs)]
    for index, sink in enumerate(sinks):
        graph.connect((block, index), sink)
    return sinks


def through(block, samples, tags=(), chunk=10**7):
    """The sink, once all of the samples have gone through a block with one output."""
    graph = gr.top_block()
    feed(graph, block, samples, tags)
    (sink,) = drain(graph, block)
    run(graph, chunk)
    return sink


def data(sink):
    return np.array(sink.data(), np.complex64)


class Mailbox:
    """The messages of one port, each through serialization as ZeroMQ would take it."""

    def __init__(self, graph, block, port):
        self._store = blocks.message_debug()
        graph.msg_connect(block, port, self._store, "store")

    def __len__(self):
        return self._store.num_messages()

    def __getitem__(self, index):
        """A PDU as (metadata, values), or a pair as (key, value)."""
        until(lambda: len(self) > max(index, 0))
        message = self._store.get_message(index % len(self))
        message = pmt.deserialize_str(pmt.serialize_str(message))
        return pmt.to_python(pmt.car(message)), pmt.to_python(pmt.cdr(message))


class _Tap(gr.sync_block):
    """A source that sends what it is handed, and otherwise idles."""

    def __init__(self, channels):
        super().__init__("tap", None, [np.complex64] * channels)
        self.waiting = collections.deque()
        self.message_port_register_in(pmt.intern("wake"))
        self.set_msg_handler(pmt.intern("wake"), self.wake)

    def wake(self, _):
        """Any message will do: without one, an idle source is asked only four times a second."""

    def work(self, _, outputs):
        if not self.waiting:
            time.sleep(0.001)
            return 0
        samples = self.waiting.popleft()
        count = min(samples.shape[1], len(outputs[0]))
        if count < samples.shape[1]:
            self.waiting.appendleft(samples[:, count:])
        for out, row in zip(outputs, samples):
            out[:count] = row[:count]
        return count


class Live:
    """A running flowgraph that a test plays samples and messages into.

    ``wire(graph)`` adds connections before the start, and ``ports`` get a mailbox each.
    """

    def __init__(self, block, array, ports=(), wire=None, outputs=1):
        self.block, self.array, self.graph = block, array, gr.top_block()
        self._tap = _Tap(len(array))
        for channel in range(len(array)):
            self.graph.connect((self._tap, channel), (block, channel))
        self.sinks = drain(self.graph, block, outputs)
        self.mail = {port: Mailbox(self.graph, block, port) for port in ports}
        self._wire = wire  # stock Python blocks in its closure would crash if they were collected
        if wire:
            wire(self.graph)

    def __enter__(self):
        self.graph.start()
        return self

    def __exit__(self, *_):
        self.graph.stop()
        finish(self.graph)

    def play(self, samples):
        """The first output for these samples."""
        for sink in self.sinks:
            sink.reset()
        self._tap.waiting.append(samples)
        self.send("wake", pmt.PMT_T, self._tap)
        until(lambda: all(len(sink.data()) == samples.shape[1] for sink in self.sinks))
        return data(self.sinks[0]) if self.sinks else None

    def send(self, port, message, block=None):
        (block or self.block)._post(pmt.intern(port), message)

    def weights(self):
        """The weights in use, measured from samples, after every message sent so far has acted."""
        probe = samples_of(self.array, {}, 4 * len(self.array))
        self.play(probe)  # the scheduler reads messages between two calls
        return weights_behind(self.play(probe), probe)

    def levels(self, *directions):
        weights = self.weights()
        return [level_db(weights, self.array, direction) for direction in directions]

"""A Pattern Sink on the screen, and a mouse."""

import contextlib
import subprocess

from gnuradio import oparc
from PyQt5 import Qt, QtTest
from rig import Live, until

app = Qt.QApplication([])


def wait(condition):
    until(condition, lambda: QtTest.QTest.qWait(10))


def mouse(*words):
    subprocess.run(["xdotool", *map(str, words)], check=True, timeout=20)
    QtTest.QTest.qWait(60)


def drag(plot, marker, x, y):
    """With the X server's own pointer, to a point in the plot's coordinates."""
    start, end = (
        plot.mapToGlobal(plot.mapFromScene(plot.getViewBox().mapViewToScene(point)))
        for point in (marker.pos(), Qt.QPointF(x, y))
    )
    mouse("mousemove", start.x() + 1, start.y())
    mouse("mousemove", start.x(), start.y())
    mouse("mousedown", 1)
    for step in range(1, 7):
        place = start + (end - start) * (step / 6)
        mouse("mousemove", place.x(), place.y())
    mouse("mouseup", 1)


@contextlib.contextmanager
def watched(block, array, *arguments, ports=("status", "cmd"), outputs=1, **options):
    """Runs a block with its ``beam`` and those ``ports`` wired to a sink."""
    sink = oparc.pattern_sink(*arguments, **options)
    view = sink.qwidget()
    view.resize(1000, 700)
    view.show()

    def wire(graph):
        for port in ("beam", *ports):
            first, second = (sink, block) if port == "cmd" else (block, sink)
            graph.msg_connect(first, port, second, port)

    with Live(block, array, wire=wire, outputs=outputs) as live:
        yield live, view, sink
    view.hide()

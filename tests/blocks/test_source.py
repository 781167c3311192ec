"""The Recording Source, what GNU Radio's own sinks save, and both blocks' dialogs in GRC."""

import json
import sys

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, oparc
from gnuradio.oparc.files.sigmf_format import write_sigmf
from rig import data, drain, run, tag
from scenes import gaussian
from support import ROOT, succeed

SAMPLES = gaussian(np.random.default_rng(0), 3, 1000).astype(np.complex64)
LINE = oparc.Array.ula(4, 0.3, 433e6)


@pytest.mark.parametrize(
    ("array", "warns"),
    [
        (LINE, False),
        (oparc.Array(LINE.positions + 5, 433e6), False),
        (oparc.Array.ula(4, 0.433), False),
        (4, False),
        (oparc.Array.ula(4), True),
        (oparc.Array.uca(4, 0.3, 433e6), True),
        (oparc.Array(LINE.positions[::-1], 433e6), True),
    ],
)
def test_it_warns_of_a_geometry_that_contradicts_the_flowgraphs(tmp_path, capfd, array, warns):
    about = {"description": "", "sample_rate": 1e6, "tunings": {0: 433e6}}
    write_sigmf(tmp_path / "scene", [SAMPLES[[0, 1, 2, 2]]], positions=LINE.positions, **about)
    source = oparc.recording_source(tmp_path / "scene", array=array)
    assert ("differs from the geometry in" in "".join(capfd.readouterr())) == warns
    source.set_array(5)
    assert "of 4 elements" in "".join(capfd.readouterr())


def test_it_plays_unequal_channels_and_logs_the_trim(tmp_path, capfd):
    for n, row in enumerate(SAMPLES):
        row[: 1000 - 10 * n].tofile(tmp_path / f"ch{n}.dat")
    graph = gr.top_block()
    sinks = drain(graph, oparc.recording_source(sorted(tmp_path.iterdir())), 3)
    run(graph)
    assert np.array_equal([data(sink) for sink in sinks], SAMPLES[:, :980])
    assert "trimmed" in "".join(capfd.readouterr())


def test_another_recording_plays_from_its_start_and_a_bad_one_changes_nothing(tmp_path, capfd):
    for name, samples in {"first": SAMPLES[:, :9], "second": SAMPLES, "few": SAMPLES[:2]}.items():
        np.save(tmp_path / name, samples)
    graph, source = gr.top_block(), oparc.recording_source(tmp_path / "first.npy")
    sinks = drain(graph, source, 3)
    run(graph)
    source.set_recording(tmp_path / "second.npy")
    source.set_recording(tmp_path / "few.npy")
    run(graph)
    assert np.array_equal([data(sink) for sink in sinks], np.c_[SAMPLES[:, :9], SAMPLES])
    assert "few.npy: 2 channels" in "".join(capfd.readouterr())


def save_with_meta(path, samples, width, detached):
    tags = [tag(0, "rx_freq", 433e6), tag(400, "rx_freq", 868e6), tag(650, "note", [1, "a"])]
    source = blocks.vector_source_c(samples.T.ravel(), False, width, tags)
    sink = blocks.file_meta_sink(
        8 * width, str(path), 2e6, 1, blocks.GR_FILE_FLOAT, True, 300, pmt.make_dict(), detached
    )
    graph = gr.top_block()
    graph.connect(source, sink)
    run(graph)
    sink.close()


@pytest.mark.parametrize("detached", [False, True])
@pytest.mark.parametrize("vectors", [False, True])
def test_file_meta_sinks_headers_are_read_and_not_played(tmp_path, vectors, detached):
    for n, samples in enumerate([SAMPLES] if vectors else SAMPLES):
        save_with_meta(tmp_path / f"ch{n}.dat", samples, 3 if vectors else 1, detached)
    recording = oparc.open_recording(sorted(tmp_path.iterdir()))
    assert np.array_equal(recording.read(), SAMPLES)
    assert (recording.sample_rate, recording.tunings) == (2e6, {0: 433e6, 400: 868e6})


DIALOGS = """
import json, sys
from gnuradio import gr
from gnuradio.grc.core.platform import Platform
platform = Platform(name="test", prefs=gr.prefs(), version=gr.version())
platform.build_library([sys.argv[1], *platform.config.block_paths])
found = []
for kind, values in json.loads(sys.argv[2]):
    graph = platform.make_flow_graph()
    block = graph.new_block(kind)
    for key, value in {"id": "tried", **values}.items():
        block.params[key].set_value(value)
    graph.rewrite()
    block.validate()
    errors = [text for _, text in block.iter_error_messages() if "not connected" not in text]
    shown = [key for key, param in block.params.items() if param.hide != "all"]
    found.append([" ".join(errors), shown, len(block.sources)])
print(json.dumps(found))
"""


def test_a_bad_value_turns_a_block_red_with_the_cause(tmp_path):
    np.save(tmp_path / "three.npy", SAMPLES)
    (tmp_path / "bad.csv").write_text("x,y\n0,0\n0.1,n/a\n")
    array, source, three = "oparc_array", "oparc_recording_source", str(tmp_path / "three.npy")
    cases = [
        (array, {"geometry": "uca", "spacing": "0", "rows": "0", "frequency": "0"}, ""),
        (array, {"spacing": "-1"}, "spacing must be above zero"),
        (array, {"geometry": "positions", "positions": "[(0, 0), (1, 0)]"}, "shape (N, 3)"),
        (array, {"geometry": "file", "path": str(tmp_path / "bad.csv")}, "line 3: column 2"),
        (source, {"path": str(tmp_path / "not-yet.dat")}, ""),
        (source, {"path": three, "array": "3"}, ""),
        (source, {"path": three}, "3 channels, but the array has 4"),
        (source, {"datatype": "int16"}, "unknown data type 'int16'"),
        (source, {"layout": "many", "paths": "[1, 2]"}, "the name of a file"),
        (source, {"array": "[0, 0.5, 1]"}, "must be an oparc.Array"),
    ]
    arguments = ROOT / "grc", json.dumps([case[:2] for case in cases])
    output = succeed(sys.executable, "-c", DIALOGS, *arguments, HOME=tmp_path)
    found = json.loads(output.splitlines()[-1])
    for (_, values, cause), (errors, _, _) in zip(cases, found):
        assert cause in errors if cause else not errors, values
    assert {"n", "radius", "spacing", "rows", "path", "frequency"} & {*found[0][1]} == {
        "n",
        "radius",
    }
    assert ["datatype" in shown for _, shown, _ in found[4:6]] == [True, False]
    assert [ports for *_, ports in found[4:7]] == [4, 3, 4]

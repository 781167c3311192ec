"""The example flowgraphs as they were released. Those in ``examples/`` here are never edited."""

import json
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, db, succeed

pytestmark = pytest.mark.gnuradio

FOLDER = Path(__file__).with_name("examples")


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    for flowgraph in FOLDER.glob("*.grc"):
        shutil.copy(flowgraph, folder)
    succeed(sys.executable, ROOT / "tests/examples/companion.py", ROOT / "grc", folder, HOME=folder)
    opened = json.loads((folder / "opened.json").read_text())
    assert [error for flowgraph in opened.values() for error in flowgraph["errors"]] == []
    assert len(list(folder.glob("*.py"))) == 6
    return folder


@pytest.mark.parametrize("name", ["qcmv", "quiescent_and_mask", "chain_over_zeromq", "calibration"])
def test_a_released_flowgraph_with_a_window_still_works(compiled, on_screen, tmp_path, name):
    shutil.copy(compiled / f"{name}.py", tmp_path)
    assert not re.search("refused|internal error", on_screen(FOLDER / "drive.py", name))


def test_the_released_flowgraph_for_a_recording_still_works(compiled, command):
    text = " ".join((FOLDER / "4_recording.grc").read_text().split())
    command(re.search(r"oparc (simulate .*) -o", text)[1], "-o scene")
    succeed(sys.executable, compiled / "recording_to_beam.py")
    beam = np.fromfile("beam.cf32", np.complex64)
    assert len(beam) == 2**17
    assert db(np.var(beam[4096:])) == pytest.approx(5.2, abs=0.1)  # the signal, and 1/8 of noise

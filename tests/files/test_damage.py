"""However a file is damaged, it gives a result or a short ValueError that names it."""

import contextlib
import itertools
import struct

import numpy as np
import pytest
from gnuradio import oparc
from recordings import file_meta, kraken_frame, tracks, write_sigmf
from scenes import gaussian
from scipy.io import savemat, wavfile

SAMPLES = gaussian(np.random.default_rng(0), 3, 12).astype(np.complex64)
BEAM = oparc.control(oparc.Array.ula(3), 0, [(40, -30)])
WRITERS = {
    "a.iqf": lambda path: path.write_bytes(kraken_frame(SAMPLES) * 2),
    "a.dat": lambda path: path.write_bytes(file_meta(SAMPLES, 5)),
    "a.mat": lambda path: savemat(path, {"rx": SAMPLES, "fs": 1e6}),
    "a.wav": lambda path: wavfile.write(path, 48_000, tracks(SAMPLES)),
    "a.npy": lambda path: np.save(path, SAMPLES),
    "a.npz": lambda path: np.savez_compressed(path, rx=SAMPLES),
    "a.sigmf-meta": lambda path: write_sigmf(path, SAMPLES),
    "a.csv": lambda path: path.write_text("channel;x (mm);y\n1;0;0\n0;160,5 mm;0\n"),
    "a.json": lambda path: oparc.save_weights(path, BEAM),
}


def read(path):
    if path.suffix == ".csv":
        return oparc.Array.from_file(path, 433e6)
    return oparc.load_weights(path) if path.suffix == ".json" else oparc.open_recording(path).read()


@contextlib.contextmanager
def result_or_cause(path):
    try:
        yield
    except ValueError as error:
        assert str(error).startswith(str(path.with_suffix("")))
        assert len(str(error)) < 500 + 3 * len(str(path))


@pytest.mark.filterwarnings("ignore::UserWarning")  # of what was skipped, which is a result
@pytest.mark.parametrize("name", WRITERS)
def test_a_damaged_file_is_read_or_refused(tmp_path, name):
    path, random = tmp_path / name, np.random.default_rng(0)
    WRITERS[name](path)
    assert len(read(path))
    whole = path.read_bytes()
    for at in random.integers(0, min(len(whole), 300), 60):
        for rest in (b"", bytes([random.choice([0, 1, 57, 128, 255])]) + whole[at + 1 :]):
            path.write_bytes(whole[:at] + rest)
            with result_or_cause(path):
                read(path)


def npy_of_shape(shape):
    header = b"{'descr':'<c8','fortran_order':False,'shape':%s}\n" % shape
    return b"\x93NUMPY\x01\x00" + struct.pack("<H", len(header)) + header + SAMPLES.tobytes()


LONG = b"9" * 200_000  # long enough that a quadratic search would run into the time-out


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.npy", npy_of_shape(b"(True, 3)")),
        ("a.npy", npy_of_shape(b"(-1, -3)")),
        ("a.csv", b"x\n0\n" + LONG + b"x9\n"),
        ("a.csv", b"azimuth,re" + LONG[:5000] + b"\n0,1\n"),
        ("a.csv", b"x (" + LONG[:5000] + b")\n0\n1 mm\n"),
        ("a.csv", b"x,y\n1" + b" " * 200_000 + b"a,1\n"),
        ("a.csv", b"x y\n" + b"a ( " * 50_000),
        ("a.csv", b"x\n" * 20_000),
        ("a.csv", b"0,0,0\n" * 2_000_000),
        ("a.json", b'{"format": "%s"}' % LONG),
        ("a.json", b'{"format": "oparc-weights", "version": "%s"}' % LONG),
        ("a.json", b"[" * 100_000),
        ("a.sigmf-meta", b'{"global": %s}' % LONG),
        ("a.sigmf-meta", b'{"global": {"core:dataset": "%s"}}' % LONG),
        ("a.sigmf-meta", b'{"global": {"core:dataset": "%s"}}' % LONG[:258]),
        ("a.sigmf-collection", b'{"collection": {"core:streams": ["%s"]}}' % LONG),
        ("a.sigmf-collection", b'{"collection": {"core:streams": [{"hash": "0"}]}}'),
    ],
    ids=itertools.count(),
)
def test_an_outsized_field_is_refused_briefly(tmp_path, name, content):
    path = tmp_path / name
    path.write_bytes(content)
    with result_or_cause(path):
        pytest.fail(f"it gave {read(path)}")

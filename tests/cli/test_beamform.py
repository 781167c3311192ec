import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import sigmf
from gnuradio import oparc
from support import as_weights, chamber_gain, chamber_samples, db, level_db, samples_of

SCENE = "simulate --array ula:6 --source 10:10:qpsk --source -40:40"


def read(name):
    recording = sigmf.fromfile(name)
    recording.validate()
    return recording.read_samples()


def qpsk_error_db(samples):
    """The noise over the signal, for QPSK at 10 dB."""
    sent = (np.sign(samples.real) + 1j * np.sign(samples.imag)) * np.sqrt(5)
    return db(np.mean(np.abs(samples - sent) ** 2) / 10)


@pytest.mark.parametrize(("trained", "least"), [(True, 20), (False, 18.5)])
def test_the_chamber_mixture_gains_what_it_should(command, data, trained, least):
    training = ["--train", data / "chamber/interferer.sigmf-meta"] if trained else []
    mixture = data / "chamber/mixture.sigmf-meta"
    found = command("beamform", mixture, "--look 24.2", *training, "-o beam.sigmf-meta")
    weights = as_weights(found["weights"])
    assert chamber_gain(data, weights) >= least
    expected = weights.conj() @ chamber_samples(data, "mixture")
    assert read("beam") == pytest.approx(expected, abs=1e-5 * np.abs(expected).max())


@pytest.mark.parametrize("count", [700, 150_000])
@pytest.mark.parametrize("method", ["qcmv", "quiescent --sidelobes -15:50"])
def test_the_output_is_clean_from_the_first_sample(command, count, method):
    command(SCENE, f"--samples {count} -o in")
    found = command("beamform in --look 10 --constraint 60:-35 -o out --method", method)
    output = read("out")
    assert len(output) == count
    assert qpsk_error_db(output[:300]) < -15 > qpsk_error_db(output[-300:])
    assert level_db(as_weights(found["weights"]), oparc.Array.ula(6), 60) == pytest.approx(-35)


def test_a_calibration_repairs_a_receiver(command):
    receiver = "--gain-error 2 --phase-error 90 --max-delay 50 --receiver 3"
    command("simulate --array ula:6 --source wired:20 -o reference", receiver)
    truth = command(SCENE, receiver, "-o in")["channel_errors"]
    assert command("calibrate reference -o cal.json")["delay"] == truth["delay"]
    found = command("scan in --calibration cal.json")["sources"]
    assert sorted(s["azimuth"] for s in found) == pytest.approx([-40, 10], abs=0.3)
    command("beamform in --look 10 --calibration cal.json -o out")
    first = 10 ** (truth["gain_db"][0] / 20) * np.exp(1j * np.radians(truth["phase_deg"][0]))
    assert qpsk_error_db(read("out") / first) < -17  # the optimum is -17.7


def test_a_new_capture_retunes_the_beam(command):
    array = oparc.Array.ula(6, 0.1, 1e9)
    command("simulate --array ula:6:0.1m --frequency 1e9 --samples 20000 -o in")
    parts = [samples_of(array.tuned(f), {40: 20}, 10_000) for f in (1e9, 1.5e9)]
    np.concatenate(parts, axis=1).T.tofile("in.sigmf-data")
    meta = json.loads(Path("in.sigmf-meta").read_text())
    del meta["global"]["core:sha512"]
    meta["captures"].append({"core:sample_start": 10_000, "core:frequency": 1.5e9})
    Path("in.sigmf-meta").write_text(json.dumps(meta))
    command("beamform in --look 40 -o out")
    assert db(np.var(read("out").reshape(2, -1), axis=1)) == pytest.approx([20, 20], abs=0.3)
    assert [c["core:frequency"] for c in sigmf.fromfile("out").get_captures()] == [1e9, 1.5e9]


def test_raw_files_take_the_array_from_the_flags(command):
    for index, row in enumerate(samples_of(oparc.Array.ula(4), {-20: 30}, 5000)):
        row.tofile(f"{index}.dat")
    found = command("beamform 0.dat 1.dat 2.dat 3.dat --array ula:4 --look 30 -o out")
    assert found["power_change_db"] < -34


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("in --look 10 -o in", "never overwritten"),
        ("in --look 10 -o link", "never overwritten"),
        ("in --look 10 -o nowhere/out", "does not exist"),
        ("gone --look 10 -o out", "gone: No such file"),
        ("in --look ten -o out", "--look"),
        ("in --look nan -o out", "finite"),
        ("in --look 10 --array ula:4 -o out", "6 channels, but the array has 4"),
        ("in --look 10 --constraint 10:-3 -o out", "look direction"),
        ("in --look 10 --sidelobes -60:10 -o out", "relax it by"),
        ("in --look 10 --snapshots 1e12 -o out", "snapshots"),
        ("in --look 10 --training gated -o out", "--train"),
        ("in -o out", "--look"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_no_file(command, flags, cause):
    command(SCENE, "--samples 1000 -o in")
    Path("link.sigmf-data").symlink_to("in.sigmf-data")
    assert cause in command.refusal("beamform", flags)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_an_interrupted_run_leaves_nothing_that_looks_complete(tmp_path, number):
    with (tmp_path / "in.dat").open("wb") as file:
        file.truncate(2**34)  # a hole, which takes no room
    flags = ["beamform", "in.dat", "--array", "ula:16", "--look", "0", "-o", "out"]
    with subprocess.Popen([sys.executable, "-m", "gnuradio.oparc", *flags], cwd=tmp_path) as run:
        while run.poll() is None and not any(f.stat().st_size for f in tmp_path.glob(".out*")):
            time.sleep(0.01)
        run.send_signal(number)
    assert run.returncode == (130 if number == signal.SIGTERM else -number)
    assert not list(tmp_path.glob("out*" if number == signal.SIGKILL else "*out*"))

"""The two texts below are version 1 of our formats. Every later release must read them as is."""

import numpy as np
import pytest
from gnuradio import oparc

WEIGHTS_1 = """{"format": "oparc-weights", "version": 1, "weights": [[0.5, 0.0], [0.0, -0.5]],
"look": [-30.0, 0.0], "frequency": null, "constraints": [], "certified": true}"""
CALIBRATION_1 = """{"format": "oparc-calibration", "version": 1, "gain_db": [0.0, 6.0206],
"phase_deg": [0.0, 90.0], "delay": [3, 0], "snr_db": [20.0, 21.0], "phase_error_deg": [0.0, 0.1]}"""


def load(reader, folder, text, encoding="utf-8"):
    (folder / "file.txt").write_bytes(text.encode(encoding))
    return reader(folder / "file.txt")


def test_version_1_files_open_whole(tmp_path):
    assert load(oparc.load_weights, tmp_path, WEIGHTS_1).tolist() == [0.5, -0.5j]
    found = load(oparc.load_calibration, tmp_path, CALIBRATION_1, "utf-16")
    assert found.gains == pytest.approx([1, 2j], abs=1e-5)
    assert (found.delays.tolist(), found.snr_db.tolist()) == ([3, 0], [20, 21])
    assert found.phase_error.tolist() == [0, 0.1]


def test_what_is_saved_loads_again(tmp_path):
    beam = oparc.control(oparc.Array.ula(6), 10, [(-30, -np.inf)])
    oparc.save_weights(tmp_path / "w.json", beam)
    assert np.array_equal(oparc.load_weights(tmp_path / "w.json"), beam.weights)
    oparc.save_calibration(tmp_path / "c.json", oparc.Calibration([1, -2 + 1j], [0, 7]))
    found = oparc.load_calibration(tmp_path / "c.json")
    assert (found.gains, found.delays.tolist()) == (pytest.approx([1, -2 + 1j]), [0, 7])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (WEIGHTS_1.replace('"version": 1', '"version": 2'), "up to version 1, not version 2"),
        (CALIBRATION_1, "not 'oparc-weights'"),
        (WEIGHTS_1[:60], "not valid JSON"),
        (WEIGHTS_1.replace("0.5,", "NaN,"), "NaN"),
    ],
)
def test_bad_weights_are_refused(tmp_path, text, cause):
    with pytest.raises(ValueError, match=f"file.txt: .*{cause}"):
        load(oparc.load_weights, tmp_path, text)


GAINS = [1, 0.5 * np.exp(0.25j), 2 * np.exp(-1.5j)]


@pytest.mark.parametrize(
    ("text", "gains"),
    [
        ("1 0\n0.5 0.25\n2 -1.5\n", GAINS),  # gr-doa's antenna file: exp(-j phase)/gain corrects
        ("-0.25\n1.5\n", np.exp([0, 0.25j, -1.5j])),  # its phase file: exp(+j phase) corrects
        ("Rig 2\n\nPhase (rad);Gain\r\n0;1\r\n0,25;0,5\r\n−1,5;2\r\n", GAINS),
        ("channel,gain (dB),phase (deg)\n2,6.0206,-85.9437\n0,0,0\n1,-6.0206,14.3239\n", GAINS),
    ],
)
def test_typed_calibrations_give_the_channels_errors(tmp_path, text, gains):
    assert load(oparc.load_calibration, tmp_path, text).gains == pytest.approx(gains, abs=1e-5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("gain,phase\n1,0\n1,45\n", "line 3: .*too large for radians"),
        ("gain,phase\n0,0\n-3,1\n", r"line 2: .*gain \(dB\)"),
        ("1 0\n1 x\n", "line 2: .*not a finite number"),
        ("phase (deg),delay\n0,0\n4,70000\n", "delays must be from -65536 to 65536"),
    ],
)
def test_an_ambiguous_calibration_is_refused(tmp_path, text, cause):
    with pytest.raises(ValueError, match=cause):
        load(oparc.load_calibration, tmp_path, text)

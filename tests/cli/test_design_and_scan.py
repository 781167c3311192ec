from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from gnuradio import oparc
from support import as_weights, covariance_of, db, level_db, power

CAS_A, CYG_A = (39.29, 39.42), (89.36, 50.33)


def lofar(data):
    folder = data / "lofar"
    flags = ["--array", folder / "positions.csv", "--frequency 55468750"]
    return [*flags, "--covariance", folder / "covariance-55mhz.npy"]


def degrees_apart(first, second):
    (a, e), (b, f) = np.radians([first, second])
    return np.degrees(np.arccos(np.sin(e) * np.sin(f) + np.cos(e) * np.cos(f) * np.cos(a - b)))


def test_lofar_keeps_cyg_a_and_holds_cas_a_down(command, data):
    found = command("design", *lofar(data), "--look 89.36,50.33 --constraint 39.29,39.42:-30")
    array = oparc.Array.from_file(data / "lofar/positions.csv", 55468750)
    covariance, weights = np.load(lofar(data)[-1]), as_weights(found["weights"])
    change = db(power(weights, covariance) / power(array.steering(*CYG_A) / 96, covariance))
    assert found["certified"]
    assert [change, found["power_change_db"]] == pytest.approx([-3.49, -3.49], abs=0.005)
    assert level_db(weights, array, CAS_A) == pytest.approx(-30)


@pytest.mark.parametrize("method", ["bartlett", "capon", "music"])
def test_lofar_shows_cas_a_and_cyg_a(command, data, method):
    found = command("scan", *lofar(data), "--sources 2 --plot sky.png --method", method)
    seen = sorted((s["azimuth"], s["elevation"]) for s in found["sources"])
    assert max(map(degrees_apart, seen, [CAS_A, CYG_A])) < 1
    assert Path("sky.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("name", "azimuth"), [("a", -11.8), ("b", 13.1), ("c", 24.2)])
def test_chamber_emitters_are_found_and_grating_lobes_are_named(command, data, name, azimuth):
    recording = data / f"chamber/emitter-{name}.sigmf-meta"
    limited = command("scan", recording, "--azimuth -30:30")
    assert limited["sources"][0]["azimuth"] == pytest.approx(azimuth, abs=3)
    assert not limited["warnings"]
    assert "grating lobes" in command.run("scan", recording)[2]


def test_the_figures_of_a_uniform_line_are_the_textbooks(command):
    found = command("design --array ula:64 --look 0")
    assert found["gain_db"] == pytest.approx(db(64))
    assert found["beamwidth"] == pytest.approx(np.degrees(0.886 / 32), abs=0.002)
    assert found["highest_sidelobe_db"] == pytest.approx(-13.26, abs=0.01)


@pytest.mark.parametrize(
    "flags",
    [
        "--array ula:16 --mask -90:-2:-30 --mask 22:90:-30",
        "--array ula:16 --sidelobes -30:24 --method peaks --view polar",
        "--array ula:16 --sidelobes -30:24 --method quiescent --covariance r.npy",
        "--array ura:8x8 --sidelobes -30:46:-90:90",
    ],
)
def test_design_meets_its_mask_and_saves_weights_and_a_plot(command, flags):
    np.save("r.npy", np.eye(16))
    found = command("design --look 10", flags, "--constraint -50:-45 --plot p.svg -o w.json")
    assert found["highest_sidelobe_db"] == pytest.approx(-30, abs=1 if "quie" in flags else 0.1)
    assert found["constraints"][0]["reached_db"] == pytest.approx(-45, abs=0.01)
    assert np.array_equal(oparc.load_weights("w.json"), as_weights(found["weights"]))
    assert ElementTree.parse("p.svg").getroot().tag.endswith("svg")


def test_a_noisy_beam_and_a_contradicted_geometry_get_warnings(command):
    (noisy,) = command("design --array ula:4 --look 10 --constraint 10.1:-30")["warnings"]
    assert "more noise" in noisy
    command("simulate --array uca:8 --source 10:20 --samples 999 -o circle")
    assert command("scan circle --array uca:8")["warnings"] == []
    assert "differs from the geometry" in command("scan circle --array ula:8")["warnings"][0]


def test_a_file_name_stays_text_in_a_plot(command):
    np.save(r"$\oops$<b>.npy", covariance_of(oparc.Array.ula(4), {20: 10}))
    found = command(r"scan --array ula:4 --covariance $\oops$<b>.npy --plot p.svg")
    assert found["sources"][0]["azimuth"] == pytest.approx(20, abs=0.01)
    assert "oops" in Path("p.svg").read_text()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("design --array ula:4 --look 0 --covariance r.npy", "r.npy: covariance must be 4 x 4"),
        ("design --array ula:3 --look 0 --covariance r.npy -o r.npy", "never overwritten"),
        ("design --array ula:99999 --look 0", "1 to 2048"),
        ("design --array ula: --look 0", "--array must be"),
        ("design --array ula:4:5cm --look 0", "needs --frequency"),
        ("design --array ula:4 --look 0 --mask 30:10:-20 --plot p.png", "from start up to stop"),
        ("design --array ula:4 --look 0 --plot p.doc -o w.json", ".png"),
        ("scan --covariance r.npy", "needs --array"),
        ("scan --covariance r.npy --array ula:3 --sources 3", "from 1 to 2"),
        ("scan", "either"),
        ("simulate --array ula:4 --source 10 -o out", "DIRECTION:SNR"),
        ("simulate --array ula:4 --samples 1e17 -o out", "do not fit"),
        ("nonsense", "invalid choice"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_no_file(command, flags, cause):
    np.save("r.npy", np.eye(3))
    assert cause in command.refusal(flags)

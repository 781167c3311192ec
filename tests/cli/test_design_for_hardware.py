"""oparc design for stepped hardware, channel errors and a band, and the table that it saves."""

import csv
from pathlib import Path

import numpy as np
import pytest
from gnuradio import oparc
from support import as_weights, db

DESIGN = "design --array ula:8 --look 10 --sidelobes -25:44 --constraint -40:-35"


def test_the_table_sets_the_hardware_to_the_pattern_that_is_reported(command):
    found = command(DESIGN, "--phase-bits 5 --gain-step 0.5 --gain-range 8 -o w.csv --plot p.png")
    lines = Path("w.csv").read_text().splitlines()
    assert any("a positive phase is an advance" in line for line in lines)
    rows = list(csv.DictReader(line for line in lines if not line.startswith("#")))
    phases, losses = (
        np.array([int(row[key]) for row in rows]) for key in ("phase_steps", "attenuation_steps")
    )
    assert [float(row["phase_deg"]) for row in rows] == (11.25 * phases).tolist()
    assert [float(row["gain_db"]) for row in rows] == (-0.5 * losses).tolist()
    assert losses.min() == 0 < losses.max() <= 16
    arriving = np.exp(1j * np.pi * np.outer(np.sin(np.radians([10, -40])), np.arange(8)))
    look, other = np.abs(arriving @ (10 ** (-losses / 40) * np.exp(2j * np.pi * phases / 32)))
    assert db((other / look) ** 2) == pytest.approx(found["constraints"][0]["reached_db"])
    assert found["mask_excess_db"] < found["rounded"]["mask_excess_db"]
    assert not found["certified"]
    assert oparc.load_weights("w.csv") == pytest.approx(as_weights(found["weights"]), abs=1e-9)
    assert Path("p.png").stat().st_size > 20_000


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.encode(),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("\n#", ",,\n#").encode("utf-8-sig"),
    ],
)
def test_a_table_opens_as_a_spreadsheet_saves_it(resave, tmp_path):
    beam, path = oparc.control(oparc.Array.uca(5), 100, [(0, -np.inf)]), tmp_path / "w.CSV"
    oparc.save_weights(path, beam)
    path.write_bytes(resave(path.read_text()))
    assert oparc.load_weights(path) == pytest.approx(beam.weights, abs=1e-9)


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda notes, head, rows: [*notes, head, *rows[::-1]], "not in the order"),
        (lambda notes, head, rows: [head, *rows], "sign and scale"),
        (lambda notes, head, rows: [notes[0].replace("1", "2"), head, *rows], "not version 2"),
    ],
)
def test_a_table_that_would_be_misread_is_refused(edit, cause, tmp_path):
    path = tmp_path / "w.csv"
    oparc.save_weights(path, oparc.delay_and_sum(oparc.Array.ula(4), 10))
    lines = path.read_text().splitlines()
    path.write_text("\n".join(edit(lines[:-5], lines[-5], lines[-4:])))
    with pytest.raises(ValueError, match=cause):
        oparc.load_weights(path)


def test_json_that_was_saved_under_the_name_of_a_table_still_opens(tmp_path):
    beam = oparc.delay_and_sum(oparc.Array.ula(4), 10)
    oparc.save_weights(tmp_path / "w.json", beam)
    assert (
        oparc.load_weights((tmp_path / "w.json").rename(tmp_path / "w.csv")) == beam.weights
    ).all()


def test_errors_come_from_the_flags_or_from_a_calibration(command):
    stated = command(DESIGN, "--gain-error 0.5 --phase-error 5 --plot p.svg")["tolerance"]
    beam = oparc.synthesize(oparc.Array.ula(8), 10, oparc.Mask.sidelobes(-25, 44), [(-40, -35)])
    expected = oparc.tolerance(beam, gain_error_db=0.5, phase_error=5)
    assert stated["highest_sidelobe_db"] == pytest.approx(expected.highest_sidelobe_db)
    assert stated["levels_db"] == pytest.approx(expected.levels_db)
    assert "on air" in Path("p.svg").read_text()
    errors = {"gain_error_db": np.full(8, 0.5), "phase_error": np.full(8, 5)}
    oparc.save_calibration("c.json", oparc.Calibration(np.ones(8), **errors))
    assert command(DESIGN, "--calibration c.json")["tolerance"] == stated


def test_across_a_band_the_look_loses_what_squint_predicts(command):
    found = command("design --array ula:32 --frequency 1G --bandwidth 100M --look 40 --plot b.png")
    slip = np.pi * np.sin(np.radians(40)) * 0.05  # radians an element, at the band's edge
    loss = db((np.sin(32 * slip / 2) / (32 * np.sin(slip / 2))) ** 2)
    assert found["band"]["look_db"] == pytest.approx(loss)
    assert (found["band"]["low"], found["band"]["high"]) == (950e6, 1050e6)
    assert Path("b.png").stat().st_size > 50_000


@pytest.mark.parametrize("method", ["a2rc", "ma2rc", "philip"])
def test_a_rival_designs_by_name(command, method):
    found = command("design --array ula:8 --look 10 --sidelobes -25:44 --method", method)
    assert (found["certified"], found["mask_excess_db"] <= 0.1) == (False, True)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--gain-step 0.5", "need --phase-bits"),
        ("--phase-bits 40", "from 1 to 16"),
        ("--phase-error -3", "at least 0"),
        ("--bandwidth 1M", "give --frequency"),
        ("--bandwidth 3G --frequency 1G", "under twice the centre"),
    ],
)
def test_a_bad_flag_is_refused_and_nothing_is_written(command, flags, cause):
    assert cause in command.refusal(DESIGN, flags, "-o w.csv --plot p.png")

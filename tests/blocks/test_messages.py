import contextlib
import threading

import numpy as np
import pmt
import pytest
from gnuradio import blocks, oparc
from gnuradio.oparc.blocks import messages
from rig import ONCE, pair, until
from stream_faults import SOURCES, ULA
from support import samples_of

NAN = float("nan")


def beamformer():
    return oparc.qcmv_beamformer(ULA, 10, [(-20, -30), (60, -40)], **ONCE)


@pytest.fixture
def running(live):
    started = live(beamformer(), ULA, ["beam"])
    started.play(samples_of(ULA, SOURCES, 2000))
    return started


def keyed(key, value):
    return pmt.cons(pmt.intern(key), value)


GOOD = {
    "bare integer": ("look", pmt.from_long(25), {25: 0}),
    "pair with any key": ("look", pair("freq", 25.0), {25: 0}),
    "float vector": ("look", pmt.init_f32vector(2, [25, 40]), {(25, 40): 0}),
    "tuple": ("look", pair("x", (25, 40)), {(25, 40): 0}),
    "integer vector": ("angles", keyed("a", pmt.init_s32vector(2, [-60, 50])), {-60: -30, 50: -40}),
    "list of directions": ("angles", pmt.to_pmt([(-60, 10), 50]), {(-60, 10): -30, 50: -40}),
    "typed text": ("angles", pair("text", "−60, 50"), {-60: -30, 50: -40}),
    "one angle": ("cmd", pair("angle1", 70), {-20: -30, 70: -40}),
    "one level": ("cmd", pair("level0", -12), {-20: -12, 60: -40}),
    "levels": ("cmd", keyed("levels", pmt.init_f64vector(2, [-9, -19])), {-20: -9, 60: -19}),
    "constraints": ("cmd", pair("constraints", [(-65, -33)]), {-65: -33}),
    "flat vector": ("cmd", keyed("constraints", pmt.init_f32vector(2, [-65, -33])), {-65: -33}),
    "dict": ("cmd", pmt.to_pmt({"look": 60, "angle1": 10}), {60: 0, 10: -40}),
    "dict of one": ("cmd", pmt.to_pmt({"look": 25}), {25: 0}),
    "sectors": ("cmd", pair("mask", [(-80, -80, -70)]), {-80: -70}),
}


@pytest.mark.parametrize("form", GOOD)
def test_a_message_moves_the_measured_response(running, form):
    port, message, expected = GOOD[form]
    running.send(port, message)
    assert running.levels(*expected) == pytest.approx(list(expected.values()), abs=0.05)


WRONG = {
    "text": ("look", pmt.intern("north"), "look must be"),
    "nil": ("look", pmt.PMT_NIL, "look must be"),
    "boolean": ("look", pmt.PMT_T, "look must be"),
    "complex": ("angles", pmt.from_complex(1j), "angles must be"),
    "NaN": ("look", pair("look", NAN), "finite"),
    "NaN in a vector": ("angles", pmt.init_f32vector(2, [5, NAN]), "finite"),
    "other count": ("angles", pmt.to_pmt([-50, -60, -70]), "share one level"),
    "at the look": ("angles", pmt.to_pmt([10, 60]), "look direction"),
    "no command": ("cmd", pmt.from_double(3), "pair or a dict"),
    "unknown key": ("cmd", pair("lok", 3), "unknown key 'lok'"),
    "index": ("cmd", pair("angle2", 3), "out of range"),
    "half a dict": ("cmd", pmt.to_pmt({"look": 20, "level0": "low"}), "level"),
    "mask": ("cmd", pair("mask", {"level": -60, "mainlobe": 10}), "relax it by"),
    "too many": ("cmd", pair("constraints", [(a, -30) for a in range(20, 84, 8)]), "too many"),
    "freq": ("cmd", pair("freq", 1e9), "metres"),
    "huge": ("angles", pmt.make_f32vector(10**6, 1), "length"),
}


@pytest.mark.parametrize("kind", WRONG)
def test_a_wrong_message_is_logged_and_changes_nothing(running, capfd, kind):
    port, message, cause = WRONG[kind]
    before = running.weights()
    running.send(port, message)
    assert np.array_equal(running.weights(), before)
    (line,) = "".join(capfd.readouterr()).splitlines()
    assert cause in line
    running.send("look", pmt.from_long(20))
    assert running.levels(20) == pytest.approx([0], abs=1e-3)


def test_a_flood_of_wrong_messages_does_not_flood_the_log(running, capfd):
    for n in range(3000):
        running.send("cmd", pair(f"angle{n + 2}", 1) if n % 2 else pair("look", f"n{n}"))
    running.send("cmd", pair("look", 20))
    assert running.levels(20) == pytest.approx([0], abs=1e-3)
    assert 2 <= len("".join(capfd.readouterr()).splitlines()) <= 16


def test_a_backlog_of_commands_costs_one_solve(live):
    block = beamformer()
    for n in range(2001):
        block._post(pmt.intern("cmd"), pair("look", n / 100))
    running = live(block, ULA, ["beam"])
    assert running.levels(20) == pytest.approx([0], abs=1e-3)
    assert len(running.mail["beam"]) <= 2


def test_an_impossible_command_in_a_backlog_does_not_take_the_others_with_it(live, capfd):
    block = beamformer()
    for key, value in (("angle0", -50), ("level1", -25), ("angle0", -55), ("angle0", 10)):
        block.command({key: value})
    assert live(block, ULA).levels(-55, 60) == pytest.approx([-30, -25], abs=0.01)
    assert "look direction" in "".join(capfd.readouterr())


def test_a_slider_dragged_too_far_ends_on_the_last_value_that_works(live):
    block = beamformer()
    for level in range(-10, -100, -1):
        block.set_mask([(60, 60, level)])  # the constraint there is at -40 dB
    assert live(block, ULA).block.beam.mask.sectors == ((60, 60, -40),)


def test_setters_are_safe_while_it_works(live, capfd):
    block = oparc.qcmv_beamformer(ULA, 10, [(-20, -30)], snapshots=256, interval=512)
    running, done = live(block, ULA), threading.Event()

    def slide():
        while not done.wait(0.0002):
            block.set_angle0(np.random.default_rng().uniform(-80, -10))

    slider = threading.Thread(target=slide)
    slider.start()
    try:
        output = running.play(ULA.steering([10]) + samples_of(ULA, {-40: -20}, 30_000, noise=0.01))
    finally:
        done.set()
        slider.join()
    assert np.abs(output - 1).max() < 0.2
    block.set_angle0(-33)
    block.set_freeze(True)
    assert running.levels(-33) == pytest.approx([-30], abs=0.01)
    assert not "".join(capfd.readouterr())


def test_freq_retunes_an_array_in_metres(live):
    array = oparc.Array.ula(8, 0.15, 1e9)
    running = live(oparc.qcmv_beamformer(array, 40, [(-20, -30)], **ONCE), array)
    running.send("cmd", pair("freq", 800_000_000))
    running.array = array.tuned(8e8)
    assert running.levels(40, -20) == pytest.approx([0, -30], abs=0.01)


def test_variable_to_message_and_message_strobe_steer_it(live):
    block, variable = beamformer(), blocks.var_to_msg_pair("anything")
    strobe = blocks.message_strobe(pair("level1", -22), 20)

    def wire(graph):
        graph.msg_connect(variable, "msgout", block, "look")
        graph.msg_connect(strobe, "strobe", block, "cmd")

    running = live(block, ULA, wire=wire)
    variable.variable_changed(25)
    until(lambda: running.levels(25, 60) == pytest.approx([0, -22], abs=0.01))
    variable.variable_changed(-45.5)
    until(lambda: running.levels(-45.5) == pytest.approx([0], abs=0.01))


@pytest.mark.parametrize("kind", ["u8", "s8", "u16", "s16", "u32", "s32", "u64", "s64", "f32"])
def test_every_kind_of_vector_is_read(kind):
    assert messages.value_of(getattr(pmt, f"make_{kind}vector")(2, 30)) == [30, 30]


@pytest.mark.parametrize("text", ["9" * 400, "1" * 400 + "+1j"], ids=["whole", "complex"])
def test_a_number_past_the_floats_gives_a_result_or_a_value_error(text):
    engine = oparc.Beamformer(ULA, 10)
    with pytest.raises(ValueError, match="look"):
        engine.command(messages.command_of(pair("look", text)))
    with contextlib.suppress(ValueError):
        engine.command(messages.command_of(pair("freeze", text)))

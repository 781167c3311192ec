"""What was released keeps working: it may gain options, and loses nothing."""

import json
from pathlib import Path

import numpy as np
import promise
import pytest
from gnuradio import oparc
from support import ROOT, samples_of

RELEASED = json.loads(Path(__file__).with_name("interface.json").read_text())
# Now None, which stands for the released value wherever that applied. Tests below hold them to it.
CHOSEN_BY_DEFAULT = {"snapshots=4096", "interval=65536", "steps=200"}


def needing(name):
    return pytest.param(name, marks=[pytest.mark.gnuradio] if name in oparc._BLOCKS else [])


def breaks(released, today):
    """What stops a call that suits the released parameters from meaning the same today."""

    def read(text):
        ordered, _, named = (part.strip("; ").split("; ") for part in text.partition("*"))
        order = [entry.partition("=")[0] for entry in ordered if entry]
        return order, {entry.partition("=")[0]: entry for entry in ordered + named if entry}

    (old_order, old), (new_order, new) = read(released), read(today)
    found = [
        f"{name} has moved" for n, name in enumerate(old_order) if name not in new_order[n:][:1]
    ]
    found += [f"{name} is gone" for name in old if name not in new]
    found += [f"{name} is required" for name in new if name not in old and "=" not in new[name]]
    for name, entry in old.items():
        chosen = entry in CHOSEN_BY_DEFAULT and new.get(name) == f"{name}=None"
        if "=" in entry and new.get(name, entry) != entry and not chosen:
            found.append(f"{name} has another default")
    return found


def lost_members(released, today):
    lost = {name: ["gone"] for name in released if name not in today}
    for name in released.keys() & today.keys():
        if (released[name] is None) != (today[name] is None):
            lost[name] = ["changed between data and method"]
        elif released[name] is not None and (found := breaks(released[name], today[name])):
            lost[name] = found
    return lost


@pytest.mark.parametrize(
    "today",
    [
        "b=1; a; *; c=2",
        "a; *; b=1; c=2",
        "a; b=1",
        "a; b=3; *; c=2",
        "a; b; c=2",
        "a; b=1; c=2; *; d",
    ],
)
def test_the_comparison_sees_each_kind_of_break(today):
    assert breaks("a; b=1; *; c=2", today)
    assert not breaks("a; b=1; *; c=2", "a=0; b=1; d=0; c=2")


@pytest.fixture(scope="module")
def json_keys(tmp_path_factory):
    """The commands' keys. The tests that ask for it run in the folder with the commands' files."""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("released"))
        yield promise.json_keys(RELEASED["json keys"])


@pytest.mark.parametrize("name", [*map(needing, RELEASED["signatures"])])
def test_a_released_call_still_binds(name):
    assert breaks(RELEASED["signatures"][name], promise.parameters(getattr(oparc, name))) == []


def test_the_errors_are_still_value_errors():
    assert issubclass(oparc.MaskError, ValueError)
    assert issubclass(oparc.ConvergenceError, ValueError)


def test_defaults_that_became_none_still_mean_the_released_values():
    array = oparc.Array.ula(4)
    samples = samples_of(array, {-40: 20}, 80_000)
    default = oparc.Beamformer(array, 0).process(samples)
    stated = oparc.Beamformer(array, 0, snapshots=4096, interval=65536).process(samples)
    assert np.array_equal(default, stated)
    problem = oparc.Array.ula(8), 0, [(25, 90, -25)], (), "peaks"
    stated = oparc.synthesize(*problem, steps=200)
    assert np.array_equal(oparc.synthesize(*problem).weights, stated.weights)


def test_objects_keep_their_attributes_and_methods(json_keys):
    today = promise.public_objects()
    for name, released in RELEASED["members"].items():
        assert lost_members(released, promise.members(today[name])) == {}, name


def test_a_numbered_setter_still_acts():
    beamformer = oparc.Beamformer(oparc.Array.ula(8), 0, [(30, -20), (50, -25)])
    beamformer.set_angle0(-35)
    beamformer.set_level1(-40)
    assert beamformer.beam.level_db([-35, 50]) == pytest.approx([-20, -40])


def test_commands_keep_their_flags():
    today = promise.flags()
    for flag, released in RELEASED["flags"].items():
        assert today[flag]["values"] == released["values"], flag
        assert today[flag]["required"] <= released["required"], flag
        if today[flag]["choices"]:
            assert set() < set(released["choices"]) <= set(today[flag]["choices"]), flag
    assert [f for f in today.keys() - RELEASED["flags"].keys() if today[f]["required"]] == []


def test_commands_keep_their_json_keys(json_keys):
    for line, released in RELEASED["json keys"].items():
        assert set(released) - set(json_keys[line]) == set(), line


def test_paper_keeps_its_json_keys(command):
    keys = {"plot", "warnings", *(f"figures.{k}" for k in ("case", "figure", "paper", "ours"))}
    assert keys <= promise.key_paths(command("paper"))


@pytest.mark.gnuradio
@pytest.mark.parametrize("name", RELEASED["block members"])
def test_blocks_keep_their_setters(name):
    today = promise.members(getattr(oparc, name))
    assert lost_members(RELEASED["block members"][name], today) == {}


@pytest.mark.gnuradio
def test_blocks_keep_their_message_ports(json_keys):
    today = promise.blocks()
    for name, released in RELEASED["message ports"].items():
        assert set(released) <= set(promise.message_ports(today[name])), name


@pytest.mark.gnuradio
@pytest.mark.parametrize(
    ("name", "port", "keys"),
    [
        ("qcmv_beamformer", "beam", "look constraints mask freq noise_power sources certified"),
        ("covariance_estimator", "covariance", "noise_power sources snapshots damaged freq"),
    ],
)
def test_messages_keep_their_keys(live, name, port, keys):
    array = oparc.Array.ula(4, 0.15, 1e9)
    beam = (0, [(40, -30)], [(60, 90, -10)]) if port == "beam" else ()
    block = getattr(oparc, name)(array, *beam)
    running = live(block, array, [port], outputs=len(beam[:1]))
    running.play(samples_of(array, {-40: 20}, 8192))
    assert {*keys.split(), "offset"} <= set(running.mail[port][-1][0])


@pytest.mark.gnuradio
@pytest.mark.parametrize("name", RELEASED["definitions"])
def test_grc_keeps_each_block_with_its_parameters_and_ports(name):
    released, today = RELEASED["definitions"][name], promise.definitions(ROOT / "grc")[name]
    for parameter, options in released["parameters"].items():
        assert set(options) <= set(today["parameters"][parameter]), parameter
    for side in ("inputs", "outputs"):  # old files may name a port by its number
        assert today[side][: len(released[side])] == released[side]

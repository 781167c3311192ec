"""A warning about a beam ends when a command removes its cause."""

import pytest
from gnuradio import oparc
from support import samples_of

ARRAY = oparc.Array.ula(8)


def standing(engine):
    return [note.code for note in engine.stream.status.standing]


@pytest.mark.parametrize("subbands", [None, 4])
def test_moving_the_look_as_advised_ends_the_warning_at_once(subbands):
    told = []
    engine = oparc.Beamformer(ARRAY, 7, subbands=subbands, warn=told.append)
    engine.process(samples_of(ARRAY, {0: 30}, 8192))
    assert standing(engine) == ["signal_at_risk"]
    engine.set_look(-7)  # no better
    assert standing(engine) == ["signal_at_risk"] and len(told) == 1
    engine.set_look(0)
    assert standing(engine) == [] and engine.stream.status.latest.code == "cleared"


def test_a_new_look_leaves_a_warning_about_the_receiver():
    samples = samples_of(ARRAY, {0: 30}, 8192)
    samples[3] = 0
    engine = oparc.Beamformer(ARRAY, 0, warn=lambda _: None)
    engine.process(samples)
    engine.set_look(40)
    assert standing(engine) == ["dead_channel"]

import contextlib

import numpy as np
import pytest
from gnuradio import oparc
from stream_faults import FAULTS, SOURCES, ULA, loss_on
from support import mask_excess, samples_of


def engine(**options):
    warnings = []
    settings = {"snapshots": 1024, "interval": 2048, "warn": warnings.append, **options}
    return oparc.Beamformer(ULA, 10, **settings), warnings


@pytest.mark.parametrize("options", [{}, {"forgetting": 0.95}, {"interval": 1024}], ids=str)
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_warns_once_and_leaves_no_trace(fault, options):
    (running, warnings), (damage, word) = engine(**options), FAULTS[fault]
    for step in range(7):
        part = samples_of(ULA, SOURCES, 2048, step)
        if 1 <= step <= 4:
            damage(part)
        assert np.isfinite(running.process(part)).all()
    assert len(warnings) == 1
    assert word in warnings[0]
    assert loss_on(running.beam.weights) < 1


@pytest.mark.parametrize("fault", ["dead channel", "lost antenna"])
@pytest.mark.parametrize("training", ["protected", "raw"])
def test_a_dead_channel_gets_no_weight_and_the_levels_still_hold(fault, training):
    running, _ = engine(constraints=[(-38, -40)], training=training)
    part = samples_of(ULA, SOURCES, 4096)
    FAULTS[fault][0](part)
    running.process(part)
    assert running.beam.weights[3] == 0
    assert running.beam.level_db([10, -38]) == pytest.approx([0, -40], abs=0.01)
    assert loss_on(running.beam.weights, np.arange(8) != 3) < 1


def test_a_mask_that_the_live_channels_cannot_meet_is_raised_until_they_return():
    running, warnings = engine(mask=oparc.Mask.sidelobes(-28, 50))
    running.process(samples_of(ULA, SOURCES, 2048) * (np.arange(8) != 3)[:, None])
    assert running.beam.weights[3] == 0
    assert "the mask is raised" in warnings[1]
    running.process(samples_of(ULA, SOURCES, 2048))
    assert mask_excess(running.beam, [(-90, -15, -28), (35, 90, -28)]) < 0.05


def test_fewer_snapshots_than_elements_still_null_the_jammers():
    running, warnings = engine(snapshots=6)
    running.process(samples_of(ULA, SOURCES, 20_000))
    assert len(warnings) == 1
    assert "fewer snapshots" in warnings[0]
    assert running.beam.level_db([-40, 35]).max() < -30


def cardioids(azimuths, _):
    return np.maximum(np.cos(np.radians(azimuths - 45 * np.arange(8)[:, None])), 1e-3)


@pytest.mark.parametrize("noise", [1, 0.03])
@pytest.mark.parametrize(
    "array",
    [
        oparc.Array.ula(8, pattern=lambda az, _: np.cos(np.radians(az))),
        oparc.Array.uca(8, pattern=cardioids),
    ],
    ids=["line", "outward circle"],
)
def test_a_dead_directional_element_is_told_from_one_that_faces_away(array, noise):
    warnings, part = [], samples_of(array, {-40: 30}, 65536)
    running = oparc.Beamformer(array, 10, warn=warnings.append)
    running.process(part)
    assert not warnings
    part[0] = samples_of(array, {}, 65536, 1, noise=noise)[0]
    running.process(part)
    assert warnings == ["dead channel: 0; going on with the other 7"]


def test_two_noisy_channels_do_not_make_the_rest_look_dead():
    running, warnings = engine()
    running.process(samples_of(ULA, {}, 2048) * np.array([[4, 4, 1, 1, 1, 1, 1, 1]]).T)
    assert not warnings


def test_rare_pulses_from_one_direction_are_nulled_as_a_jammer():
    running, warnings = engine(snapshots=4096, interval=4096)
    pulses = samples_of(ULA, {-40: 50}, 4096, 1, noise=0) * (np.arange(4096) % 1024 < 6)
    running.process(samples_of(ULA, {10: 0}, 4096) + pulses)
    assert running.beam.level_db(-40) < -50
    assert not warnings


def random_command(random):
    def angle():
        return random.choice([random.uniform(-90, 90), 10, 90, np.nan], p=[0.85, 0.05, 0.05, 0.05])

    kinds = ["equal", "max", "min"]
    makers = {
        "look": angle,
        "angle0": angle,
        "level1": lambda: random.choice([-np.inf, -30, 3, 1e9]),
        "angles": lambda: [angle() for _ in range(random.integers(10))],
        "constraints": lambda: [(angle(), -30, str(random.choice(kinds))) for _ in range(2)],
        "mask": lambda: oparc.Mask.sidelobes(random.uniform(-40, -10), random.uniform(10, 90)),
        "freeze": lambda: random.random() < 0.3,
        "levels": lambda: "low",
    }
    return {str(key): makers[key]() for key in random.choice(list(makers), random.integers(1, 3))}


@pytest.mark.parametrize("seed", range(12))
def test_random_commands_and_faults_never_break_the_engine(seed):
    random = np.random.default_rng(seed)
    method = ("qcmv", "quiescent")[seed % 2]
    running, _ = engine(method=method, forgetting=0.8 * (seed % 3 == 0))
    for step in range(25):
        with contextlib.suppress(ValueError):
            running.command(random_command(random))
        part = samples_of(ULA, SOURCES, random.integers(400, 4000), step)
        if random.random() < 0.4:
            FAULTS[random.choice(list(FAULTS))][0](part)
        output, beam = running.process(part), running.beam
        assert len(output) == part.shape[1]
        assert np.isfinite(output).all()
        assert beam.level_db(*beam.look) == pytest.approx(0, abs=1e-3)
        for point in beam.constraints:
            miss = max(beam.level_db(*point.direction), -150) - max(point.level, -150)
            assert {"equal": abs(miss), "max": miss, "min": -miss}[point.kind] < 0.01
    running.command({"look": 10, "constraints": [], "mask": None, "freeze": False})
    running.process(samples_of(ULA, SOURCES, 3 * 2048))
    assert loss_on(running.beam.weights) < 1

import itertools
import re

import numpy as np
import pytest
from gnuradio import oparc
from scenes import gaussian
from streams import channel_errors
from support import loss_db, samples_of

ULA, CIRCLE = oparc.Array.ula(8), oparc.Array.uca(5, 0.25, 433.92e6)


def heard(array, sources, seed=0, count=4096):
    gains = channel_errors(np.random.default_rng(seed), len(array))
    return samples_of(array, sources, count, seed, gains)


def warnings_of(array, look, samples, **options):
    said = []
    oparc.Beamformer(array, look, warn=said.append, **options).process(samples)
    return said


@pytest.mark.parametrize("azimuth", [3.5, 16, 17])
def test_a_source_cancelled_near_the_look_is_named_once(azimuth):
    samples = heard(ULA, {azimuth: 10, -40: 30, 35: 30}, count=2**17)
    (text,) = warnings_of(ULA, 10, samples)
    found, fit = map(float, re.search(r"fits (\S+)° \(fit (\S+)", text).groups())
    assert found == pytest.approx(azimuth, abs=0.7)
    assert fit > 0.95
    assert "move the look" in text


@pytest.mark.parametrize("pair", list(itertools.combinations(range(5), 2)), ids=str)
def test_with_two_cables_swapped_the_signal_is_kept_or_the_cables_are_named(pair):
    order, said = np.arange(5), []
    order[list(pair)] = pair[::-1]
    engine = oparc.Beamformer(CIRCLE, 40, warn=said.append)
    engine.process(samples_of(CIRCLE, {40: 20}, 4096)[order])
    if loss_db(engine.beam.weights, CIRCLE.steering(40)[order], np.eye(5)) < 1:
        assert said == []
    else:
        assert "channels {} and {} swapped".format(*pair) in said[0]


def test_a_source_that_fits_no_direction_is_named_beside_a_plain_jammer():
    random = np.random.default_rng(3)
    scattered = np.outer(10 * gaussian(random, 8), gaussian(random, 4096))
    (text,) = warnings_of(ULA, 10, heard(ULA, {-40: 30}) + scattered)
    assert "calibration" in text
    assert "reference" in text


def test_two_elements_name_a_lone_source_beside_the_look():
    pair = oparc.Array.ula(2)
    (text,) = warnings_of(pair, 10, samples_of(pair, {25: 25}, 4096))
    assert float(re.search(r"fits (\S+)°", text)[1]) == pytest.approx(25, abs=0.5)


@pytest.mark.parametrize("snapshots", [128, 4096])
@pytest.mark.parametrize(
    ("array", "jammers"),
    [
        (ULA, {}),
        (ULA, {-40: 30, 35: 30}),
        (ULA, {-40: 30, -37: 30, 50: 10}),
        (ULA, {-40: -5, 35: -8}),
        (oparc.Array.ula(2), {50: 20}),
        (oparc.Array.ula(4), {-40: 30, -15: 20, 45: 30}),
        (CIRCLE, {-100: 30, 130: 15}),
        (oparc.Array.ura(3, 3), {(-50, 30): 30}),
    ],
)
def test_a_weak_signal_under_plain_jammers_gets_no_warning(array, jammers, snapshots):
    for seed in range(5):
        samples = heard(array, {10.7: -15, **jammers}, seed, snapshots)
        assert warnings_of(array, 10, samples, snapshots=snapshots) == []


def test_bursts_that_come_and_go_get_no_warning():
    count = 2**17
    bursts = samples_of(ULA, {10.7: 20}, count, 1, noise=0) * (np.arange(count) % 30000 > 24000)
    assert warnings_of(ULA, 10, heard(ULA, {-40: 30}, count=count) + bursts) == []


@pytest.mark.parametrize("look", [-60, -20, 0, 10, 50])
def test_a_real_packet_that_is_cancelled_for_a_wrong_look_is_named(data, look):
    packet = np.load(data / "indoor-wifi/packet-0.npy")
    (text,) = warnings_of(oparc.Array.ula(4), look, packet, snapshots=packet.shape[1])
    assert float(re.search(r"fits (\S+)°", text)[1]) == pytest.approx(27, abs=1)

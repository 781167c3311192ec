import numpy as np
import pytest
from gnuradio import oparc
from scenes import gaussian
from support import samples_of

GAINS = np.array([1, 1.4j, -0.7, 0.5 - 0.9j])
DELAYS = [30, 0, 100, 7]


def heard(reference, snr_db=15, delays=(0, 0, 0, 0)):
    clean = np.array([np.roll(reference, lag) for lag in delays]) * 10 ** (snr_db / 20)
    return GAINS[:, None] * (clean + gaussian(np.random.default_rng(1), *clean.shape))


def noise(count=20_000):
    return gaussian(np.random.default_rng(0), count)


def test_a_wideband_reference_gives_gains_phases_delays_and_quality():
    found = oparc.calibrate(heard(noise(), delays=DELAYS))
    assert found.gains == pytest.approx(GAINS, abs=0.01)
    assert found.delays.tolist() == DELAYS
    assert found.snr_db == pytest.approx([15] * 4, abs=0.3)
    assert 0.03 < found.phase_error[1] < 0.15


def test_a_tone_gives_gains_and_phases_and_no_delay():
    found = oparc.calibrate(heard(np.exp(0.3j * np.arange(20_000))))
    assert found.gains == pytest.approx(GAINS, abs=0.01)
    assert not found.delays.any()


def test_a_transmitters_own_steering_is_taken_out():
    array = oparc.Array.uca(4)
    samples = GAINS[:, None] * samples_of(array, {(70, 10): 20}, 9000)
    found = oparc.calibrate(samples, array=array, direction=(70, 10))
    assert found.gains == pytest.approx(GAINS, abs=0.01)


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        (heard(noise(), -12), "too weak"),
        (heard(noise()) * [[1], [1], [0], [1]], "channel 2 is silent"),
        (heard(noise(), delays=[0, 3000, 0, 0]), "delay of more than 1024"),
        (samples_of(oparc.Array.ula(4), {0: 20, 25: 16}, 9000), "mixed with other|too weak"),
        (heard(noise(100)), "256 samples"),
    ],
)
def test_a_poor_reference_is_refused(samples, cause):
    with pytest.raises(ValueError, match=cause):
        oparc.calibrate(samples)


def test_a_tone_at_the_centre_frequency_shows_no_delays():
    samples = 10 + samples_of(oparc.Array.ula(4), {}, 65536)
    assert not oparc.calibrate(samples).delays.any()

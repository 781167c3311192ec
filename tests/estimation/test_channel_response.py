"""Calibration across the band. The receiver here is made by transforms, not by our filters."""

import numpy as np
import pytest
from gnuradio import oparc
from gnuradio.oparc.model.filters import shape_at
from scenes import gaussian

COUNT = 8192
FREQUENCIES = np.fft.fftfreq(COUNT)


class Receiver:
    """Five channels with random gains and phases, and delays of up to ±``fraction`` samples."""

    def __init__(self, seed, fraction=0.5, whole=0, ripple=0):
        self.random = random = np.random.default_rng(seed)
        self.gains = 10 ** random.normal(0, 0.1, 5) * np.exp(2j * np.pi * random.random(5))
        self.delays = random.uniform(-fraction, fraction, 5) + random.integers(0, whole + 1, 5)
        self.offsets = np.sqrt(10) * np.exp(2j * np.pi * random.random(5))
        self.echo = ripple * np.exp(2j * np.pi * random.random((5, 1)))  # of a mismatched cable

    def response(self, frequencies):
        ripple = 1 + self.echo * np.exp(-6j * np.pi * frequencies)
        late = np.exp(-2j * np.pi * np.outer(self.delays, frequencies))
        return self.gains[:, None] * ripple * late

    def hears(self, width=1, centre=0, dc=False):
        """Noise at 20 dB."""
        band = np.abs(FREQUENCIES - centre) <= width / 2
        spectrum = np.fft.fft(gaussian(self.random, COUNT)) * band * 10 / np.sqrt(width)
        noise = self.gains[:, None] * gaussian(self.random, 5, COUNT)
        heard = np.fft.ifft(self.response(FREQUENCIES) * spectrum) + noise
        return heard + dc * self.offsets[:, None]

    def left_by(self, found, low=-0.4, high=0.4):
        """What is left of channels 1 to 4 against channel 0, as nepers + j radians."""
        frequencies = np.linspace(low, high, 41)
        whole = found.gains[:, None] * np.exp(-2j * np.pi * np.outer(found.delays, frequencies))
        left = self.response(frequencies) / whole / shape_at(found, frequencies)
        return np.log(left[1:] / left[0])


def rms(values):
    return np.sqrt(np.mean(np.abs(values) ** 2))


def test_thirty_receivers_with_half_a_sample_of_delay_are_as_good_as_is_claimed():
    left, phases, gains = [], [], []
    for receiver in map(Receiver, range(30)):
        found = oparc.calibrate(receiver.hears())
        delays = found.delays + found.fractional_delays
        assert delays - delays[0] == pytest.approx(receiver.delays - receiver.delays[0], abs=0.003)
        assert found.ripple is found.dc_offsets is None
        left.append(receiver.left_by(found, -0.45, 0.45))
        phases.append(found.phase_error[1:])
        gains.append(found.gain_error_db[1:])
    assert rms(np.imag(left)) == pytest.approx(rms(np.radians(phases)), rel=0.2)
    assert rms(np.real(left)) == pytest.approx(rms(gains) / 8.686, rel=0.2)


@pytest.mark.parametrize("seed", range(5))
def test_dc_offsets_are_measured_and_do_not_turn_the_phases(seed):
    receiver = Receiver(seed, fraction=0)
    found = oparc.calibrate(receiver.hears(dc=True))
    assert np.abs(receiver.left_by(found).imag).max() < 4 * np.radians(found.phase_error.max())
    assert found.phase_error.max() < 0.07
    assert found.dc_offsets == pytest.approx(receiver.offsets, abs=0.4)
    assert not found.needs_filter


@pytest.mark.parametrize("seed", range(3))
def test_ripple_is_measured_across_the_band(seed):
    receiver = Receiver(seed, whole=40, ripple=0.1)
    samples = receiver.hears(dc=True)
    assert rms(receiver.left_by(oparc.calibrate(samples))) < 0.01
    plain = oparc.calibrate(samples, equalize=False)
    assert not plain.needs_filter
    assert rms(receiver.left_by(plain)) > 0.1


@pytest.mark.parametrize("width", [0.02, 0.1])
def test_a_narrow_reference_off_the_centre_calibrates_its_own_band(width):
    receiver = Receiver(0, whole=20)
    found = oparc.calibrate(receiver.hears(width, 0.2))
    assert rms(receiver.left_by(found, 0.2 - width / 2, 0.2 + width / 2)) < 0.005


def test_the_time_that_a_wave_takes_to_cross_the_array_is_not_the_channels():
    receiver, array = Receiver(0), oparc.Array.ula(5, frequency=1e9)
    own = receiver.delays - receiver.delays[0]
    receiver.gains *= array.steering(30)
    receiver.delays -= np.arange(5) * 0.25 * 0.2  # a quarter of a cycle, at 0.2 samples a cycle
    found = oparc.calibrate(receiver.hears(), array=array, direction=30, sample_rate=200e6)
    assert found.delays - found.delays[0] + found.fractional_delays == pytest.approx(own, abs=0.003)


def test_a_real_receivers_channels_become_one_source(data, tmp_path):
    np.save(tmp_path / "x.npy", np.load(data / "chamber-24/position-1.npy")[:4])
    recording = oparc.open_recording(tmp_path / "x.npy")

    def second_source_db(**options):
        samples = recording.corrected(oparc.calibrate(recording.read(), **options)).read()
        *_, second, first = np.linalg.eigvalsh(np.cov(samples))
        return 10 * np.log10(second / first)

    assert second_source_db(equalize=False) > -10
    assert second_source_db() < -18


@pytest.mark.parametrize("scale", [1e-25, 1, 1e25])
def test_leading_zeros_nans_and_the_samples_unit_change_nothing(scale):
    receiver = Receiver(0)
    samples = (scale * receiver.hears(dc=True)).astype(np.complex64)
    samples[:, :2000], samples[2, 5000] = 0, np.nan
    found = oparc.calibrate(samples)
    assert rms(receiver.left_by(found)) < 0.004
    assert found.dc_offsets / scale == pytest.approx(receiver.offsets, abs=0.4)


def test_a_clipped_reference_and_a_carrier_at_0_hz_get_a_warning(caplog):
    samples = Receiver(0).hears()
    oparc.calibrate(samples.round())
    assert not caplog.text
    oparc.calibrate(samples.real.clip(-15, 15) + 1j * samples.imag.clip(-15, 15))
    assert "is clipped in" in caplog.text
    oparc.calibrate(10 + gaussian(np.random.default_rng(0), 5, COUNT))
    assert "a carrier at 0 Hz" in caplog.text

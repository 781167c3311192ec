"""The default scan on real captures, against the directions that their makers give."""

import numpy as np
import pytest
from gnuradio import oparc
from gnuradio.oparc import Array
from gnuradio.oparc.model.directions import unit_vectors
from support import chamber_samples

ROW = Array.ula(4, 0.07935, 3.55e9)
FRONT = (-32, 32)  # free of the row's grating lobes
POSITIONS = {
    1: (-11.8, (-19.0, 52.2)),
    4: (13.1, (22.6, 49.5)),
    6: (24.2, (142.4, 46.5)),
    8: (28.3, (130.2, 51.1)),
}


def whole_array(data):
    return Array.from_file(data / "chamber-24/positions.csv", 3.55e9)


def single_emitters(data):
    """The array, samples, true direction and azimuth range of each capture."""
    for number, (azimuth, direction) in POSITIONS.items():
        samples = np.load(data / f"chamber-24/position-{number}.npy")
        yield whole_array(data), samples, direction, None
        for row in np.split(samples, 6):
            yield ROW, row, (azimuth, 0), FRONT
    for path in sorted(data.glob("indoor-wifi/packet-*.npy")):
        yield Array.ula(4), np.load(path), (27, 0), None


def scan_of(array, samples, counted, **options):
    snapshots = samples.shape[1] if counted else None
    return oparc.scan(array, oparc.sample_covariance(samples), snapshots=snapshots, **options)


def degrees_off(source, truth):
    return np.degrees(np.arccos(min(unit_vectors(*source[:2]) @ unit_vectors(*truth), 1)))


@pytest.mark.parametrize("counted", [False, True])
def test_nine_in_ten_emitters_are_within_5_degrees_and_four_in_five_stand_alone(data, counted):
    near, alone = [], []
    for array, samples, truth, span in single_emitters(data):
        sources = scan_of(array, samples, counted, azimuth=span).sources
        near.append(bool(sources) and degrees_off(sources[0], truth) <= 5)
        alone.append(len(sources) <= near[-1])
    assert len(near) >= 32
    assert np.mean(near) >= 0.9
    assert np.mean(alone) >= 0.8


@pytest.mark.parametrize("counted", [False, True])
def test_real_noise_holds_no_source(data, counted):
    noise = np.load(data / "chamber-24/noise.npy")
    for array, samples in [(whole_array(data), noise), *((ROW, row) for row in np.split(noise, 6))]:
        assert scan_of(array, samples, counted).sources == ()


def test_a_real_emitter_is_found_beside_one_10_db_stronger(data):
    scan = scan_of(ROW, chamber_samples(data, "mixture"), True, azimuth=FRONT)
    assert [source.azimuth for source in scan.sources] == pytest.approx([-11.8, 24.2], abs=5)
    assert scan.sources[0].power_db - scan.sources[1].power_db == pytest.approx(10, abs=2)

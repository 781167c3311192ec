import numpy as np
import pytest
from gnuradio import oparc
from gnuradio.oparc import Array
from support import covariance_of


def found(scan):
    return np.array(sorted(source[:2] for source in scan.sources))


@pytest.mark.parametrize(
    ("method", "error"), [("bartlett", 0.3), ("capon", 0.01), ("music", 0.005)]
)
def test_peaks_are_refined_off_the_grid(method, error):
    array = Array.ula(12)
    scan = oparc.scan(array, covariance_of(array, {-33.337: 20, 12.111: 20}), method)
    assert found(scan)[:, 0] == pytest.approx([-33.337, 12.111], abs=error)
    assert not scan.ambiguous


@pytest.mark.parametrize(
    ("array", "sources"),
    [
        (Array.uca(8), [(-179.5, 20), (60, 55)]),
        (Array.uca(5, 0.4), [(-70, 0), (160, 0)]),
        (Array.ura(4, 5), [(-30, -20), (25, 41)]),
        (Array(np.random.default_rng(1).uniform(0, 1.2, (9, 3))), [(-120, -40), (45, 10)]),
    ],
    ids=["circle", "horizon", "upright", "solid"],
)
def test_any_geometry_is_scanned_over_the_sky(array, sources):
    scan = oparc.scan(array, covariance_of(array, dict.fromkeys(sources, 20)))
    np.testing.assert_allclose(found(scan), sources, atol=0.3)


def test_grating_lobes_are_flagged_unless_the_range_excludes_them():
    array = Array.ula(4, 0.94)
    covariance = covariance_of(array, {20: 20})
    assert oparc.scan(array, covariance).ambiguous
    limited = oparc.scan(array, covariance, azimuth=(-30, 30))
    assert not limited.ambiguous
    assert limited.sources[0].azimuth == pytest.approx(20, abs=0.01)


@pytest.mark.parametrize(("size", "apart"), [(4, 3), (8, 1.5), (16, 0.7)])
def test_music_resolves_sources_well_inside_one_beamwidth(size, apart):
    array = Array.ula(size)
    scan = oparc.scan(array, covariance_of(array, {10: 20, 10 + apart: 20}))
    assert found(scan)[:, 0] == pytest.approx([10, 10 + apart], abs=0.01)


def test_a_source_near_the_axis_does_not_show_at_both_ends():
    array = Array.ula(8)
    scan = oparc.scan(array, covariance_of(array, {80: 30, 0: 25}), "bartlett")
    assert found(scan)[:, 0] == pytest.approx([0, 80], abs=0.5)


@pytest.mark.parametrize("sources", [None, 1])
@pytest.mark.parametrize("array", [Array.ula(8), Array.uca(8)], ids=["line", "circle"])
def test_a_stronger_source_outside_the_range_is_not_reported_inside_it(array, sources):
    scan = oparc.scan(
        array, covariance_of(array, {10: 10, -40: 30}), "music", sources, azimuth=(0, 30)
    )
    assert found(scan)[:, 0] == pytest.approx([10], abs=0.05)


@pytest.mark.parametrize("method", ["bartlett", "capon", "music"])
def test_sources_come_strongest_first(method):
    array = Array.ula(16)
    scan = oparc.scan(array, covariance_of(array, {-40: 20, 5: 26, 40: 23}), method)
    assert [round(source.azimuth) for source in scan.sources] == [5, 40, -40]


def test_an_upright_line_is_scanned_in_elevation():
    array = Array.ura(8, 1)
    (source,) = oparc.scan(array, covariance_of(array, {(0, 30): 20})).sources
    assert source.elevation == pytest.approx(30, abs=0.05)


def test_noise_alone_has_no_sources():
    assert oparc.scan(Array.ula(6), np.eye(6)).sources == ()

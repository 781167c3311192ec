import graphlib
import re

import numpy as np
import pytest
from gnuradio.oparc import Array, Constraint, Mask
from support import ROOT


def closed_form(positions, azimuth, elevation):
    az, el = np.radians(azimuth), np.radians(elevation)
    toward = np.array([np.sin(az) * np.cos(el), np.cos(az) * np.cos(el), np.sin(el) + 0 * az])
    return np.exp(2j * np.pi * positions @ toward)


def test_a_source_to_the_right_reaches_the_later_elements_first():
    assert Array.ula(3).steering(30) == pytest.approx([1, 1j, -1])


@pytest.mark.parametrize(
    "array",
    [
        Array.ula(37, 0.43),
        Array.ula(80),
        Array.ura(5, 7),
        Array.uca(12),
        Array(np.random.default_rng(0).normal(size=(20, 3))),
        Array(Array.ula(16).positions + np.eye(16, 3) * 1e-6 + 3),
    ],
    ids=repr,
)
@pytest.mark.parametrize("count", [3, 900])
def test_steering_follows_the_closed_form(array, count):
    azimuths = np.linspace(-180, 180, count)
    expected = closed_form(array.positions, azimuths, 25)
    np.testing.assert_allclose(array.steering(azimuths, 25), expected, atol=1e-11)


def test_metres_and_wavelengths_agree():
    in_metres = Array.ula(4, spacing=0.299792458 / 2, frequency=1e9)
    assert in_metres.steering(17) == pytest.approx(Array.ula(4).steering(17))
    assert in_metres.tuned(2e9).steering(17) == pytest.approx(Array.ula(4, 1.0).steering(17))


def test_the_standard_shapes_lie_where_the_manual_says():
    assert Array.ura(2, 2).positions.tolist() == [
        [0, 0, 0],
        [0.5, 0, 0],
        [0, 0, 0.5],
        [0.5, 0, 0.5],
    ]
    ring = Array.uca(4, radius=2).positions
    np.testing.assert_allclose(ring, [[0, 2, 0], [2, 0, 0], [0, -2, 0], [-2, 0, 0]], atol=1e-12)


def test_element_patterns_scale_the_steering():
    array = Array.ula(2, pattern=lambda az, el: np.outer([1, 2j], np.cos(np.radians(az))))
    assert array.steering(60) == pytest.approx([0.5, 1j] * Array.ula(2).steering(60))


def test_geometry_cannot_change_in_place():
    positions = np.eye(3)
    array = Array(positions)
    positions[0] = 9
    assert array.positions[0, 0] == 1
    with pytest.raises(ValueError, match="read-only"):
        array.positions[0] = 9


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Array.ula(0), "n must be"),
        (lambda: Array.ula(4.5), "whole number"),
        (lambda: Array.ula(10**9), "2048"),
        (lambda: Array.ura(2000, 2000), "2048"),
        (lambda: Array.ula(4, -1), "spacing"),
        (lambda: Array.ula(4, 0.1, frequency=0), "frequency"),
        (lambda: Array([[0, 0], [1, 0]]), r"\(N, 3\)"),
        (lambda: Array([[0, 0, np.nan]]), "NaN"),
        (lambda: Array.ula(4, pattern=lambda az, el: np.ones((3, 9))).steering(0), "pattern"),
        (lambda: Array.ula(4).steering("north"), "azimuth"),
        (lambda: Array.ula(4).tuned(1e9), "metres"),
        (lambda: Constraint(0, np.nan), "level"),
        (lambda: Constraint((0, 91), -3), "elevation"),
        (lambda: Constraint(0, -3, kind="most"), "kind"),
        (lambda: Mask([(10, 0, -30)]), "start up to stop"),
        (lambda: Mask([(0, 1, -30)] * 2000), "1024"),
        (lambda: Mask.sidelobes(-30, mainlobe=0), "mainlobe"),
    ],
)
def test_bad_arguments_are_named(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


def kraken_steering(big_x, big_y, angle):
    """Their model: X forward, Y to the left, and the angle anticlockwise. In wavelengths."""
    angle = np.radians(angle)
    return np.exp(2j * np.pi * (big_x * np.cos(angle) + big_y * np.sin(angle)))


def test_the_manuals_conversions_from_a_krakensdr_hold():
    count, zeros = np.arange(5), np.zeros(5)
    turns = 2 * np.pi * count / 5
    big_x, big_y = np.array([[0.3, 0, -0.2, 0, 0.1], [0, -0.25, 0, 0.2, 0.1]])
    page = (ROOT / "docs/krakensdr.md").read_text()
    x, y = np.loadtxt(page.split("y (m)")[1].split("```")[0].splitlines(), delimiter=",").T
    for ours, theirs, azimuth in (
        (Array.uca(5, 0.4), (0.4 * np.cos(turns), -0.4 * np.sin(turns)), -70),
        (Array.ula(5, 0.4), (zeros, -0.4 * count), -70),
        (Array(np.c_[x, y, zeros]), (big_x, big_y), -70),
        (Array(np.c_[big_x, big_y, zeros]), (big_x, big_y), 20),
    ):
        assert ours.steering(azimuth) == pytest.approx(kraken_steering(*theirs, 70))


def test_the_models_modules_import_each_other_one_way():
    files = (ROOT / "python/gnuradio/oparc/model").glob("*.py")
    needs = {file.stem: re.findall(r"from \.(\w+) import", file.read_text()) for file in files}
    order = list(graphlib.TopologicalSorter(needs).static_order())  # which raises on a circle
    assert order.index("manifold") < order.index("array_file") < order.index("array")

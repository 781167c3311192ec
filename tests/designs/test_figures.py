"""A Beam's figures against closed forms, and its plot."""

import numpy as np
import pytest
from gnuradio import oparc
from gnuradio.oparc import Array
from matplotlib.figure import Figure
from support import db


def test_a_uniform_line_has_the_textbooks_figures():
    beam = oparc.delay_and_sum(Array.ula(64), 0)
    assert beam.beamwidth == pytest.approx(np.degrees(0.886 / 32), rel=1e-3)
    assert beam.highest_sidelobe_db == pytest.approx(-13.26, abs=0.01)
    assert beam.directivity_db == pytest.approx(db(64))


def test_a_grating_lobe_is_a_sidelobe_and_a_lone_lobe_has_none():
    assert oparc.delay_and_sum(Array.ula(8, 1.2), 0).highest_sidelobe_db == pytest.approx(
        0, abs=1e-3
    )
    small = oparc.delay_and_sum(Array.ula(2, 0.1), 0)
    assert small.highest_sidelobe_db == -np.inf
    assert np.isnan(small.beamwidth)


def test_a_planar_arrays_sidelobes_are_sought_over_the_sky():
    beam = oparc.synthesize(Array.ura(8, 8), 0, oparc.Mask.sidelobes(-30, 50))
    assert beam.highest_sidelobe_db == pytest.approx(-12.8, abs=0.3)  # the columns have no taper


def test_directivity_counts_the_elements_own_pattern():
    dipole = Array([[0, 0, 0]], pattern=lambda _, elevation: np.cos(np.radians(elevation)))
    assert oparc.delay_and_sum(dipole, 0).directivity_db == pytest.approx(db(1.5))


def test_the_plot_draws_the_levels_and_the_band_on_air():
    beam = oparc.control(Array.ula(8), 10, [(-30, -40)])
    axes = Figure().add_subplot()
    assert oparc.tolerance(beam, phase_error=5).plot(ax=axes) is axes
    azimuths, levels = axes.lines[0].get_data()
    assert levels == pytest.approx(np.maximum(beam.level_db(azimuths), -60))
    labels = {text.get_text() for text in axes.get_legend().get_texts()}
    assert labels == {"pattern", "constraint", "look", "on air, 10% to 90%"}
    with pytest.raises(ValueError, match="planar"):
        beam.plot(view="sky")

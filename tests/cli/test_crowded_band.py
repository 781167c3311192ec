"""The figure in the manual for filtering each channel before the beam."""

import numpy as np
from gnuradio import oparc
from scipy.signal import resample_poly
from support import db

CIRCLE = "simulate --array uca:5:1m --frequency 98M --sample-rate 2.4M --samples 240000"
WANTED, SAME_CHANNEL = "--source 40:{}:fm:width=180k", "--source -70:30:fm:width=180k"
OTHERS = {-150: -1000, -110: -700, -20: -400, 5: 400, 90: 700, 140: 1000}  # azimuth: kHz


def channel(samples):
    return resample_poly(samples, 1, 10, axis=-1)


def test_filtering_first_leaves_the_nulls_for_the_one_channel(command):
    command(CIRCLE, WANTED.format(100), "-o clean")
    others = [f"--source {at}:40:fm:width=180k:centre={khz}k" for at, khz in OTHERS.items()]
    command(CIRCLE, WANTED.format(20), SAME_CHANNEL, *others, "-o band")
    band = oparc.open_recording("band")
    wanted = channel(oparc.open_recording("clean").read()[0])[8000:-100]

    def beam(samples):
        return oparc.Beamformer(band.array, 40).process(samples)

    def sinr_db(out):
        out = out[8000:-100]
        fit = np.vdot(wanted, out) / np.vdot(wanted, wanted) * wanted
        return db(np.var(fit) / np.var(out - fit))

    before, after = sinr_db(beam(channel(band.read()))), sinr_db(channel(beam(band.read())))
    assert before > 34  # 20 dB, 10 from the filter and 7 from five elements, less the null's cost
    assert after < before - 25

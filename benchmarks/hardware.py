"""The figures of docs/hardware.md: the search beside rounding and beside enumeration."""

from __future__ import annotations

import itertools
import time

import numpy as np
from gnuradio import oparc

LEVEL_DB, LOOKS = -30, range(3, 24, 2)
LINES = {16: 26, 32: 14, 256: 1.6}  # elements, and the mainlobe's width in degrees
JAMMER_INR, TRIALS = 1000, 20


def highest_db(beam: oparc.Beam, look: float, mainlobe: float) -> float:
    azimuths = np.linspace(-90, 90, 36001)
    return float(beam.level_db(azimuths[np.abs(azimuths - look) >= mainlobe / 2]).max())


def against_rounding(size: int, bits: int, step_db: float | None) -> None:
    rows, mainlobe = [], LINES[size]
    for look in LOOKS:
        mask = oparc.Mask.sidelobes(LEVEL_DB, mainlobe)
        design = oparc.synthesize(oparc.Array.ula(size), look, mask)
        began = time.process_time()
        beam = oparc.quantize(design, bits, gain_step_db=step_db)
        seconds = time.process_time() - began
        levels = [highest_db(each, look, mainlobe) for each in (beam.rounded, beam)]
        rows.append([*levels, beam.gain_db - design.gain_db, seconds])
    print(size, bits, step_db, *np.median(rows, axis=0).round(1), sep="\t", flush=True)


def sinr(weights: np.ndarray, wanted: np.ndarray, jammer: np.ndarray) -> np.ndarray:
    """Of each row of ``weights``, whose elements are all of one size."""
    noise = len(wanted) * np.abs(weights[:, 0]) ** 2
    interference = JAMMER_INR * np.abs(weights @ jammer.conj()) ** 2
    return np.abs(weights @ wanted.conj()) ** 2 / (noise + interference)


def against_enumeration(size: int, bits: int) -> None:
    """Phases alone against one jammer, where SINR has many narrow maxima."""
    array, random, losses = oparc.Array.ula(size), np.random.default_rng(1), []
    turns = np.exp(2j * np.pi * np.arange(2**bits) / 2**bits)
    every = turns[np.indices([1] + [2**bits] * (size - 1), np.uint8).reshape(size, -1).T]
    for _ in range(TRIALS):
        look = random.uniform(-25, 25)
        jammer = array.steering(look + random.choice([-1, 1]) * random.uniform(22, 60))
        covariance = np.eye(size) + JAMMER_INR * np.outer(jammer, jammer.conj())
        beam = oparc.quantize(oparc.qcmv(array, look, covariance), bits)
        wanted = array.steering(look)
        reached = sinr(np.array([beam.rounded.weights, beam.weights]), wanted, jammer)
        losses.append(10 * np.log10(sinr(every, wanted, jammer).max() / reached))
    rounded, searched = np.transpose(losses)
    figures = np.sum(searched < 0.01), searched.max().round(1), np.median(rounded).round(1)
    print(size, bits, *figures, sep="\t", flush=True)


if __name__ == "__main__":
    print("Elements, bits, gain step; medians: rounded and searched dB, change of gain, seconds")
    for case in itertools.product(LINES, (4, 5), [0.5]):
        against_rounding(*case)
    against_rounding(32, 6, None)
    print(f"Elements, bits; optimal of {TRIALS}, most dB lost, median dB lost by rounding")
    against_enumeration(4, 5)
    against_enumeration(8, 3)  # too many settings for quantize to try them all

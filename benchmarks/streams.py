"""Streams whose truth is known, and the SINR of an output against it.

Powers are in dB over one element's noise. The arrays have errors of 0.5 dB and 5°, and the signal
comes from 0.7° beside the look, unless a scene says otherwise.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from gnuradio import oparc
from scenes import LOOK, gaussian, line_steering
from scipy import fft, signal

FIRST_WINDOW = 4096
_GAIN_ERROR_DB, _PHASE_ERROR = 0.5, 5.0
POINTING_ERROR = 0.7
_STEADY = 512  # samples over which a moving source counts as still, for the best weights


@dataclass
class Stream:
    """``samples`` hold ``truth`` at the best SINR ``best_db``, if they are weighted rightly."""

    samples: np.ndarray
    truth: np.ndarray
    best_db: float

    def sinr_db(self, output: np.ndarray, start: int = FIRST_WINDOW, delay: int = 0) -> float:
        """Of the whole output from ``start``, against the truth times one complex gain."""
        output = output[start + delay :].astype(complex)
        truth = self.truth[start : len(self.truth) - delay]
        wanted = truth * np.vdot(truth, output) / np.vdot(truth, truth)
        return decibels(np.vdot(wanted, wanted).real / np.sum(np.abs(output - wanted) ** 2))

    def loss_db(self, output: np.ndarray, start: int = FIRST_WINDOW, delay: int = 0) -> float:
        return self.best_db - self.sinr_db(output, start, delay)


def decibels(power: float) -> float:
    return float(10 * np.log10(power))


def amplitude(level_db: float) -> float:
    return 10 ** (level_db / 20)


def channel_errors(random: np.random.Generator, size: int) -> np.ndarray:
    gains, phases = random.standard_normal((2, size))
    return 10 ** (_GAIN_ERROR_DB * gains / 20) * np.exp(1j * np.radians(_PHASE_ERROR * phases))


def mixed(
    random: np.random.Generator,
    signature: np.ndarray,
    truth: np.ndarray,
    jammers: Iterable[tuple[np.ndarray, np.ndarray]],
) -> Stream:
    """Each jammer is its signatures (N, states) and its state at each sample."""
    size, count = len(signature), len(truth)
    samples = np.outer(signature, truth) + gaussian(random, size, count)
    jammers = list(jammers)
    joint = np.zeros(count, int)
    for signatures, states in jammers:
        samples += signatures[:, states] * gaussian(random, count)
        joint = joint * signatures.shape[1] + states
    noise = 0.0
    for _, first, share in zip(*np.unique(joint, return_index=True, return_counts=True)):
        heard = np.array([signatures[:, states[first]] for signatures, states in jammers])
        covariance = np.eye(size) + (heard.T @ heard.conj() if jammers else 0)
        noise += share / count / np.vdot(signature, np.linalg.solve(covariance, signature)).real
    best = decibels(np.mean(np.abs(truth) ** 2) / noise)
    return Stream(samples.astype(np.complex64), truth, best)


def changing(
    kind: str, size: int = 8, snr_db: float = 10, seed: int = 0, count: int = 2**19
) -> Stream:
    """A line array under jammers that are steady, blinking, hopping, pulsed or moving."""
    random, time = np.random.default_rng(seed), np.arange(count)
    errors = channel_errors(random, size)[:, None]

    def jammer(azimuths: Sequence[float], level_db: float, states: np.ndarray) -> tuple:
        signatures = errors * line_steering(size, list(azimuths)) * amplitude(level_db)
        return np.column_stack([np.zeros(size), signatures]), states.astype(int)

    def on(length: int, period: int) -> np.ndarray:
        return (time + random.integers(period)) % period < length

    if kind == "steady":
        jammers = [jammer([azimuth], 30, time >= 0) for azimuth in (-40, 35)]
    elif kind == "blinking":
        jammers = [jammer([-40], 30, on(9000, 36000)), jammer([35], 30, on(23000, 92000))]
    elif kind == "hopping":
        hops = count // 30000 + 1
        azimuths = random.uniform(28, 60, hops) * random.choice([-1, 1], hops)
        jammers = [jammer(azimuths, 30, 1 + time // 30000)]
    elif kind == "pulsed":
        jammers = [jammer([-40], 40, on(50, 20000))]
    else:
        return _moving(random, errors, snr_db, count)
    signature = errors[:, 0] * line_steering(size, [LOOK + POINTING_ERROR])[:, 0]
    return mixed(random, signature * amplitude(snr_db), gaussian(random, count), jammers)


def _moving(random: np.random.Generator, errors: np.ndarray, snr_db: float, count: int) -> Stream:
    """A 40 dB jammer that turns smoothly from -50°, by 2° in 65536 samples."""
    size, time = len(errors), np.arange(count)
    path = errors * line_steering(size, -50 + 2 * time / 65536) * amplitude(40)
    signature = errors[:, 0] * line_steering(size, [LOOK + POINTING_ERROR])[:, 0]
    signature *= amplitude(snr_db)
    truth = gaussian(random, count)
    samples = np.outer(signature, truth) + path * gaussian(random, count)
    samples += gaussian(random, size, count)
    still = path[:, ::_STEADY]
    taken = np.abs(signature.conj() @ still) ** 2 / (1 + np.sum(np.abs(still) ** 2, axis=0))
    best = -decibels(np.mean(1 / (np.vdot(signature, signature).real - taken)))
    return Stream(samples.astype(np.complex64), truth, best)


def fm(random: np.random.Generator, count: int) -> np.ndarray:
    """Noise-like audio, with a deviation of about a twentieth of the rate."""
    audio = signal.lfilter(*signal.butter(4, 0.05), random.standard_normal(count))
    return np.exp(2j * np.pi * np.cumsum(audio / audio.std()) / 20)


def shaped(levels: int) -> Callable[[np.random.Generator, int], np.ndarray]:
    """Square QAM with so many ``levels`` a side, 4 samples a symbol, root-raised cosine of 0.35."""

    def waveform(random: np.random.Generator, count: int) -> np.ndarray:
        impulses = np.zeros(count, complex)
        impulses[::4] = (2 * random.integers(levels, size=(-(-count // 4), 2)) + 1 - levels) @ [
            1,
            1j,
        ]
        edge = np.clip((np.abs(fft.fftfreq(count)) * 4 - 0.325) / 0.35, 0, 1)
        samples = fft.ifft(fft.fft(impulses) * np.cos(np.pi / 2 * edge))
        return samples / samples.std()

    return waveform


def preamble(length: int = 256) -> np.ndarray:
    return np.exp(0.5j * np.pi * np.random.default_rng(99).integers(4, size=length))


def packets(
    reference: np.ndarray, period: int = 4000, turns: float = 0.2
) -> Callable[[np.random.Generator, int], np.ndarray]:
    """Gaussian payloads that each follow ``reference``, off by up to ``turns`` over its length."""

    def waveform(random: np.random.Generator, count: int) -> np.ndarray:
        samples = gaussian(random, count)
        for start in range(500, count - len(reference), period):
            samples[start : start + len(reference)] = reference * np.exp(
                2j * np.pi * random.random()
            )
        offset = random.uniform(-turns, turns) / len(reference)
        return samples * np.exp(2j * np.pi * offset * np.arange(count))

    return waveform


def unmodelled(
    fault: str,
    waveform: Callable[[np.random.Generator, int], np.ndarray],
    size: int = 5,
    snr_db: float = 20,
    seed: int = 0,
    count: int = 2**17,
) -> Stream:
    """Two 30 dB jammers, and a signal that fits no look: by "phases", "echoes" or being "near"."""
    random = np.random.default_rng(seed)
    errors = channel_errors(random, size)
    signature = line_steering(size, [LOOK])[:, 0]
    if fault == "phases":
        errors = errors * np.exp(2j * np.pi * random.random(size))
    elif fault == "echoes":
        echoes = np.array([amplitude(-3), amplitude(-6)]) * np.exp(2j * np.pi * random.random(2))
        signature = signature + line_steering(size, [-15, 60]) @ echoes
    else:
        across = 5 * np.sin(np.radians(LOOK)) - (np.arange(size) - (size - 1) / 2) / 2
        distances = np.hypot(across, 5 * np.cos(np.radians(LOOK)))
        signature = 5 / distances * np.exp(-2j * np.pi * distances)
    jammers = errors[:, None] * line_steering(size, [-40, 35]) * amplitude(30)
    steady = [(jammer[:, None], np.zeros(count, int)) for jammer in jammers.T]
    return mixed(random, errors * signature * amplitude(snr_db), waveform(random, count), steady)


_CIRCLE = oparc.Array.uca(5, 0.25, 433.92e6)
# Each fault's array and look.
RECEIVER_FAULTS = {
    "DC offsets": (_CIRCLE, 40.0),
    "slipped channel": (_CIRCLE, 40.0),
    "two elements": (oparc.Array.ula(2), LOOK),
    "oversampled": (oparc.Array.ula(4), LOOK),
}


def received(fault: str, seed: int = 0, count: int = 2**17) -> Stream:
    """An exact array behind a receiver with one of ``RECEIVER_FAULTS``. The best has no fault."""
    random, (array, look) = np.random.default_rng(seed), RECEIVER_FAULTS[fault]
    snr_db, jammers = {
        "DC offsets": (20, {-70: 30}),
        "slipped channel": (20, {}),
        "two elements": (10, {look - 40: 10}),
        "oversampled": (10, {-40: 30}),
    }[fault]
    steady = [
        (array.steering([azimuth]) * amplitude(level_db), np.zeros(count, int))
        for azimuth, level_db in jammers.items()
    ]
    stream = mixed(
        random, array.steering(look) * amplitude(snr_db), gaussian(random, count), steady
    )
    if fault == "DC offsets":
        stream.samples += amplitude(10) * np.exp(2j * np.pi * random.random((len(array), 1)))
    elif fault == "slipped channel":
        stream.samples[seed % len(array)] = np.roll(stream.samples[seed % len(array)], -512)
    elif fault == "oversampled":
        passband = np.abs(fft.fftfreq(count)) < 0.005
        stream.samples = fft.ifft(fft.fft(stream.samples) * passband)
        stream.truth = fft.ifft(fft.fft(stream.truth) * passband)
    return stream


WIDEBAND = ("delays", "squint", "stations", "echoes")
CARRIER, RATE = 1e9, 250e6  # for "squint": 80% of the rate is 20% of the carrier


def wideband(kind: str, seed: int = 0, count: int = 2**18) -> Stream:
    """A 10 dB signal over 80% of the band. The truth is that signal as the first element has it."""
    random, frequencies = np.random.default_rng(seed), fft.fftfreq(count)
    size = 8 if kind == "squint" else 5
    channels = channel_errors(random, size)[:, None] * np.ones(count)
    if kind == "delays":
        delays = np.append(0, random.uniform(-0.25, 0.25, size - 1))
        channels = channels * np.exp(-2j * np.pi * np.outer(delays, frequencies))
    stretch = 1 + frequencies * RATE / CARRIER * (kind == "squint")

    def source(
        azimuth: float, level_db: float, centre: float = 0, width: float = 0.8
    ) -> np.ndarray:
        phases = np.pi * np.outer(np.arange(size), stretch) * np.sin(np.radians(azimuth))
        band = np.abs(frequencies - centre) < width / 2
        return channels * np.exp(1j * phases) * band * amplitude(level_db) / np.sqrt(width)

    if kind == "stations":
        azimuths = random.permutation([-70, -55, -40, -25, 35, 45, 58, 72])
        jammers = [source(a, 26, c, 0.04) for a, c in zip(azimuths, np.linspace(-0.35, 0.35, 8))]
    elif kind == "echoes":
        jammers = [
            source(direct, 30) + source(echo, 20) * np.exp(-2j * np.pi * late * frequencies)
            for direct, echo, late in ((-40, -65, 1.3), (45, 70, 2.6))
        ]
    else:
        jammers = [source(-40, 40), source(45, 40)]
    wanted, sent = source(LOOK + POINTING_ERROR, 10), gaussian(random, count)
    spectra = wanted * sent + gaussian(random, size, count)
    for jammer in jammers:
        spectra += jammer * gaussian(random, count)
    samples, truth = (fft.ifft(part, norm="ortho") for part in (spectra, wanted[0] * sent))
    return Stream(samples.astype(np.complex64), truth, _best_at_every_frequency(wanted, jammers))


def _best_at_every_frequency(wanted: np.ndarray, jammers: list[np.ndarray]) -> float:
    """Undistorted where the signal is, and delay and sum on the noise beside it."""
    picked = slice(None, None, wanted.shape[1] // 1024)
    signatures, heard = wanted[:, picked].T, np.stack([j[:, picked].T for j in jammers], axis=2)
    inside = signatures.any(axis=1)
    covariances = np.eye(len(wanted)) + heard @ heard.conj().transpose(0, 2, 1)
    solved = np.linalg.solve(covariances, signatures[..., None])[..., 0]
    sinr = np.sum(signatures.conj() * solved, axis=1).real[inside]
    empty = np.count_nonzero(~inside) / np.sum(np.abs(signatures[inside]) ** 2, axis=1).mean()
    return decibels(len(sinr) / (np.sum(1 / sinr) + empty))

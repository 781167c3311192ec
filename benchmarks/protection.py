"""The SINR that each kind of training loses on an imperfect array, against the optimum."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from typing import Any

import numpy as np
from gnuradio import oparc
from scenes import gaussian, line_steering

TRAININGS: dict[str, dict[str, Any]] = {
    "protected (default)": {},
    "raw": {"training": "raw"},
    "raw, loaded 10 dB": {"training": "raw", "loading_db": 10},
}
_SNAPSHOTS = 4096


def scene(size: int, seed: int, ripple: float) -> tuple[float, np.ndarray]:
    """The nominal look, and the true steering of the wanted signal and two jammers.

    The channels are off by 0.5 dB and 5° (standard deviations), and the look by up to 2°.
    ``ripple`` is a further error that differs from one direction to the next.
    """
    random = np.random.default_rng([size, seed])
    look, jammers = random.uniform(-30, 30), np.zeros(0)
    while len(jammers) < 2:  # outside the mainlobe, and apart
        trial = random.uniform(-80, 80)
        apart = np.abs(np.sin(np.radians(trial)) - np.sin(np.radians([look, *jammers])))
        if np.minimum(apart, 2 - apart).min() > 2 / size:
            jammers = np.append(jammers, trial)
    errors = 10 ** (random.normal(0, 0.5, size) / 20)
    errors = errors * np.exp(1j * np.radians(random.normal(0, 5, size)))
    steering = line_steering(size, [look + random.uniform(-2, 2), *jammers])
    return look, errors[:, None] * steering * (1 + ripple * gaussian(random, size, 3))


def losses(
    size: int, snr_db: float, trials: int, ripple: float = 0.0, **options: Any
) -> Iterator[float]:
    for seed in range(trials):
        look, steering = scene(size, seed, ripple)
        random = np.random.default_rng(seed)
        sources = 10 ** (np.array([[snr_db], [30], [30]]) / 20) * gaussian(random, 3, _SNAPSHOTS)
        engine = oparc.Beamformer(oparc.Array.ula(size), look, **options)
        engine.process(steering @ sources + gaussian(random, size, _SNAPSHOTS))
        wanted, jammers, weights = steering[:, 0], steering[:, 1:], engine.beam.weights
        rest = np.eye(size) + 1000 * jammers @ jammers.conj().T
        best = np.vdot(wanted, np.linalg.solve(rest, wanted)).real
        reached = abs(np.vdot(weights, wanted)) ** 2 / np.vdot(weights, rest @ weights).real
        yield 10 * np.log10(best / reached)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=100)
    trials, snrs = parser.parse_args().trials, (-np.inf, -10, 0, 10, 20, 30)
    rows = [(f"{n:2} elements, {k}", n, 0.0, v) for n in (4, 8, 16) for k, v in TRAININGS.items()]
    rows += [(f" 8 elements, protected, {r:.0%} ripple", 8, r, {}) for r in (0.03, 0.1)]
    print(f"Median (90th percentile) of the SINR lost in {trials} scenes, in dB")
    print(f"{'SNR, dB':36}{'absent':>13}" + "".join(f"{snr:13}" for snr in snrs[1:]))
    for label, size, ripple, options in rows:
        found = [list(losses(size, snr, trials, ripple, **options)) for snr in snrs]
        cells = (f"{a:.1f} ({b:.1f})" for a, b in np.percentile(found, [50, 90], axis=1).T)
        print(f"{label:36}" + "".join(f"{cell:>13}" for cell in cells), flush=True)


if __name__ == "__main__":
    main()

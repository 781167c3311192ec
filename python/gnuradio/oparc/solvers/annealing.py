"""Simulated annealing over the settings of phase shifters and attenuators.

Several chains run side by side, each from the ideal weights rounded at another common phase and
gain. A step gives one element a new setting, drawn by the Boltzmann law from its neighbours on the
grid and a few further ones. One element changes every response by a rank-one term, so a step costs
no more than a pass over the mask.

The highest sidelobe alone is a poor guide, since most steps that lower one peak raise another. A
step is judged by its change in the sidelobes' 32-norm, and the best state by the true peak.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .discrete_cost import Cost
from .precision import NO_POWER

_ROUNDINGS = 8  # tried for each chain that is run
_MOST_CHAINS = 256  # with no mask they are cheap, and a null has many narrow minima
_BATCH = 4096  # chains times rows in one step, which then costs about as much as calling NumPy
_WORK = 6e7  # chains times rows times steps in one search, which takes a few seconds
_FEWEST_SWEEPS, _MOST_SWEEPS = 4, 80  # over all elements, from hot to cold
_MOST_STEPS = 5200  # each costs the calls to NumPy, however few its rows: a few seconds in all
_HOT, _COLD = 0.5, 0.02  # the temperature, over the cost of a typical step to a neighbour
_WANDER = 8.0  # steps of one element, against which a chain measures a constraint's miss
_SQUARINGS = 4  # of a power, which gives the 32-norm of the amplitudes
_POWER_RANGE = (0.02, 100.0)  # over the peak: its 16th power stays within single precision
_AUDIBLE = 0.7  # an amplitude this far under the peak adds 1e-5 of it to the norm's sum
_SPACING = 0.25  # radians between the mask rows that are watched: seven to a sidelobe
_FAR_PHASE, _FAR_GAIN_DB = 1 / 4, 6.0  # the longest steps, in turns and in dB


class Hardware(NamedTuple):
    """``phases`` equal steps round the circle, and 0 to ``deepest`` steps of attenuation."""

    phases: int
    step_db: float
    deepest: int

    @property
    def step(self) -> float:
        """The relative change in a multiplier from one step of phase and one of gain."""
        nepers = self.step_db * np.log(10) / 20 if self.deepest else 0
        return float(np.hypot(2 * np.pi / self.phases, nepers))

    def multipliers(self, phase: np.ndarray, attenuation: np.ndarray) -> np.ndarray:
        """The complex gains of these settings, which count steps."""
        nepers = self.step_db * np.log(10) / 20
        return np.exp(2j * np.pi / self.phases * phase - nepers * attenuation)

    def nearest(
        self, ideal: np.ndarray, turn: np.ndarray | float = 0, shift: np.ndarray | float = 0
    ) -> tuple[np.ndarray, np.ndarray]:
        """The settings nearest ``ideal``, after a common ``turn`` and ``shift`` in steps."""
        phase = np.round(np.angle(ideal) * self.phases / (2 * np.pi) + turn)
        return phase, np.round(attenuation_db(ideal) / self.step_db + shift).clip(0, self.deepest)


def attenuation_db(multipliers: np.ndarray) -> np.ndarray:
    """How far each lies under the strongest."""
    powers = np.abs(multipliers) ** 2
    return -10 * np.log10(np.maximum(powers / powers.max(), NO_POWER))


def anneal(cost: Cost, hardware: Hardware, ideal: np.ndarray) -> np.ndarray:
    """The cheapest multipliers found on the grid. They never cost more than ``ideal`` rounded."""
    random, size = np.random.default_rng(0), len(ideal)
    watched = cost._replace(mask=_thinned(cost.mask))
    rows = len(watched.mask) + len(cost.points) + size
    count = int(np.clip(_BATCH // rows, 1, _MOST_CHAINS))
    affordable = min(_WORK / (count * rows), _MOST_STEPS) / size
    sweeps = int(np.clip(affordable, _FEWEST_SWEEPS, _MOST_SWEEPS))

    # A taper deeper than the attenuators is cut at either end; a shallower one has room to move.
    spare = hardware.deepest - min(
        attenuation_db(ideal).max() / hardware.step_db, 2 * hardware.deepest
    )
    turn, dither, place = random.random((3, _ROUNDINGS * max(count, 4), 1))
    phase, attenuation = hardware.nearest(ideal, turn, place * spare + dither - 1 / 2)
    best = np.argsort(watched.of(hardware.multipliers(phase, attenuation)))[:count]
    chains = _Chains(watched, hardware, phase[best], attenuation[best], random)
    for heat in np.geomspace(_HOT, _COLD, sweeps):
        chains.sweep(heat)
    found = np.vstack([hardware.multipliers(*hardware.nearest(ideal)), chains.best])
    return found[np.argmin(cost.of(found))]


def _thinned(rows: np.ndarray) -> np.ndarray:
    """Every few of the rows that follow each other closely, and both sides of each jump."""
    if len(rows) < 2:
        return rows
    norms = np.linalg.norm(rows, axis=1) + NO_POWER
    coherence = np.abs(np.einsum("ij,ij->i", rows[1:], rows[:-1].conj())) / (norms[1:] * norms[:-1])
    apart = np.arccos(np.minimum(coherence, 1)) + np.abs(np.diff(np.log(norms)))
    passed = np.diff(np.r_[0, np.cumsum(apart)] // _SPACING) > 0
    return rows[np.r_[True, passed] | np.r_[apart > _SPACING, True]]


class _Chains:
    """Settings (S, N), their responses, and the ``best`` multipliers that each chain has seen."""

    def __init__(
        self,
        cost: Cost,
        hardware: Hardware,
        phase: np.ndarray,
        attenuation: np.ndarray,
        random: np.random.Generator,
    ) -> None:
        self._cost, self._hardware, self._random = cost, hardware, random
        self._phase, self._attenuation = phase, attenuation
        self._now = hardware.multipliers(phase, attenuation)
        self.best, self._least = self._now.copy(), cost.of(self._now)
        self._columns = np.ascontiguousarray(cost.mask.T, np.complex64)
        self._points = np.vstack([cost.look, cost.points]).T
        self._step_cost = 0.0
        # A level that one step overshoots would trap a chain. Let it stay near, and keep the hits.
        shares = np.sqrt(np.mean(np.abs(cost.points * self._now[0]) ** 2, axis=1))
        step = hardware.step * shares / (abs(cost.look @ self._now[0]) + np.sqrt(NO_POWER))
        self._guide = cost._replace(scales=np.maximum(cost.scales, _WANDER * step))
        gains = (0, 1, -1) if hardware.deepest else (0,)
        self._near = np.array([(turn, gain) for gain in gains for turn in (0, 1, -1)]).T

    def sweep(self, heat: float) -> None:
        """Offer every element a step, in a random order."""
        cost, hardware, now = self._cost, self._hardware, self._now
        each, near = np.arange(len(now)), self._near.shape[1]
        points, pull = now @ self._points, now @ cost.covariance.T
        power = np.sum(now.conj() * pull, axis=1).real
        sidelobes = now.astype(np.complex64) @ self._columns
        step_costs = []
        for n in self._random.permutation(now.shape[1]):
            turns, gains = self._moves()
            phase = self._phase[:, n, None] + turns
            attenuation = np.maximum(self._attenuation[:, n, None] + gains, 0)
            attenuation = np.minimum(attenuation, hardware.deepest)
            change = hardware.multipliers(phase, attenuation) - now[:, n, None]
            new_points = points[:, None] + change[..., None] * self._points[n]
            new_power = power[:, None] + 2 * (change.conj() * pull[:, n, None]).real
            new_power += np.abs(change) ** 2 * cost.covariance[n, n].real
            gain = np.abs(new_points[..., 0]) ** 2 + NO_POWER
            peaks = _peaks(sidelobes, self._columns[n], change)
            true = cost.from_parts(gain, new_power, new_points[..., 1:], peaks[0])
            guide = self._guide.from_parts(gain, new_power, new_points[..., 1:], peaks[1])

            pick = true.argmin(axis=1)
            better = true[each, pick] < self._least
            if better.any():
                self._least[better], self.best[better] = true[each, pick][better], now[better]
                self.best[better, n] += change[each, pick][better]

            step_costs.append(np.abs(guide[:, 1:near] - guide[:, :1]))
            noise = heat * self._step_cost * self._random.gumbel(size=guide.shape)
            chosen = each, (guide - noise).argmin(axis=1)
            self._phase[:, n], self._attenuation[:, n] = phase[chosen], attenuation[chosen]
            now[:, n] += change[chosen]
            points, power = new_points[chosen], new_power[chosen]
            pull += change[chosen][:, None] * cost.covariance[:, n]
            sidelobes += change[chosen][:, None].astype(np.complex64) * self._columns[n]
        self._step_cost = float(np.median(step_costs))

    def _moves(self) -> np.ndarray:
        """Steps (2, moves) of phase and attenuation: none first, the neighbours, then far ones."""
        hardware = self._hardware
        longest = np.array([_FAR_PHASE * hardware.phases, _FAR_GAIN_DB / hardware.step_db])
        turn, gain = np.round(2 * np.maximum(longest / 2, 1) ** self._random.random(2))
        far = np.array([[turn, -turn, 0, 0], [0, 0, gain, -gain]])
        return np.hstack([self._near, far if hardware.deepest else far[:, :2]])


def _peaks(sidelobes: np.ndarray, column: np.ndarray, change: np.ndarray) -> np.ndarray:
    """(2, S, moves): the highest power after each change, and as the norm's change foretells it."""
    if not len(column):
        return np.zeros((2, *change.shape))
    amplitudes = np.abs(sidelobes)
    top = amplitudes.max(axis=1, keepdims=True).astype(float) + np.sqrt(NO_POWER)
    if len(sidelobes) == 1:  # a large problem, in which one element moves little
        reach = np.abs(change).max() * np.abs(column).max()
        audible = (amplitudes[0] >= np.float32(_AUDIBLE * top.item() - reach)).nonzero()[0]
        if len(audible):
            sidelobes, amplitudes = sidelobes[:, audible], amplitudes[:, audible]
            column = column[audible]
    # |y + δr|² = |y|² + 2 Re(δ·r·conj y) + |δ|²|r|², as one product of real matrices
    cross = column * sidelobes.conj()
    terms = np.empty((len(cross), 4, len(column)), np.float32)
    terms[:, 0], terms[:, 1], terms[:, 2] = amplitudes**2, cross.real, cross.imag
    terms[:, 3] = np.abs(column) ** 2
    factors = [np.ones(change.shape), 2 * change.real, -2 * change.imag, np.abs(change) ** 2]
    powers = (np.stack(factors, axis=-1) / top[..., None] ** 2).astype(np.float32) @ terms
    highest = powers.max(axis=2)
    np.minimum(np.maximum(powers, _POWER_RANGE[0], out=powers), _POWER_RANGE[1], out=powers)
    for _ in range(_SQUARINGS):
        np.square(powers, out=powers)
    norms = powers.sum(axis=2).astype(float) ** (1 / 2**_SQUARINGS)
    return np.stack([highest, np.maximum(norms / norms[:, :1], highest / _POWER_RANGE[1])]) * top**2

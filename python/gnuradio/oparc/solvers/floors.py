"""Equalities and floors beside ceilings: not convex, so solved as a series of convex problems.

A floor ``|y| >= 1`` is replaced by a large disc that touches the unit circle at the current phase.
Because the look's response is 1, that disc is an ordinary ceiling on a shifted row. An equality
acts as a ceiling or as a floor, whichever way the pattern pushes. The phases follow the solution
until they stop moving, and the INRs then give the same certificate as for ceilings, if one exists.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .ceilings import GAP, Loading, Outcome, Scout, Space, least_power, lower_bound

_ROUNDS = 60
_RADIUS = 30.0
_SLACK = 2e-5  # in amplitude
_RESTARTS = 3


class Targets(NamedTuple):
    """Rows divided by their wanted amplitudes."""

    look: np.ndarray
    ceilings: np.ndarray
    floors: np.ndarray  # the equalities too
    equal: np.ndarray  # which of the floors are equalities
    smooth: np.ndarray  # the floors' phases for a beam with no ripple between them


class State(NamedTuple):
    """Where a search stands, and where the next update's can start."""

    responses: np.ndarray
    raised: np.ndarray  # which rows act as floors
    loading: Loading | None


class Found(NamedTuple):
    outcome: Outcome  # a floor's INR is negative
    certified: bool
    state: State


def search(
    space: Space, targets: Targets, scout: Scout | None, hint: np.ndarray, start: State | None
) -> Found | None:
    """The best solution from several starts; None if none was found.

    ``hint`` is weights that meet the equalities, and ``start`` the last update's state.
    """
    if start is not None and (found := _follow(space, targets, scout, start)):
        return found
    fixed = np.concatenate([targets.ceilings, targets.floors * targets.equal[:, None]])
    relaxed = least_power(space, fixed, scout)
    if not relaxed.met:
        return None
    responses = targets.floors @ relaxed.weights.conj()
    low = ~targets.equal | (np.abs(responses) < 1 - _SLACK)
    every, random = np.ones(len(low), bool), np.random.default_rng(0)
    starts = [
        State(responses, low, relaxed.loading),
        State(targets.smooth, every, None),
        State(np.exp(1j * np.angle(targets.floors @ hint.conj())), every, None),
        *(State(np.exp(2j * np.pi * random.random(len(low))), low, None) for _ in range(_RESTARTS)),
    ]
    best = None
    for state in starts:
        found = _follow(space, targets, scout, state)
        if found and found.certified:
            return found
        if found and (best is None or found.outcome.power < best.outcome.power):
            best = found
    return best


def _follow(space: Space, targets: Targets, scout: Scout | None, state: State) -> Found | None:
    responses, raised, loading = state
    own = slice(len(targets.ceilings), len(targets.ceilings) + len(raised))
    height, reached, found, history = np.ones(len(raised)), None, None, []
    stalls = 0
    for round_number in range(_ROUNDS):
        radius = _RADIUS * np.maximum(np.abs(responses), 1)
        centres = radius * np.exp(1j * np.angle(responses))
        discs = (targets.floors - centres[:, None] * targets.look) / (radius - height)[:, None]
        fixed = np.concatenate([targets.ceilings, np.where(raised[:, None], discs, targets.floors)])
        outcome = least_power(space, fixed, scout, loading)
        history += outcome.history
        if not outcome.met:  # too far for these phases: go part of the way, and let them move
            stalls += 1
            if stalls > 8 or not raised.any():
                break
            height = height / 2 if reached is None else (height + np.minimum(reached, height)) / 2
            continue
        responses, loading = targets.floors @ outcome.weights.conj(), outcome.loading
        reached = np.abs(responses)
        inr = loading.inr.copy()
        # An equality whose row is slack is being pushed the other way.
        slack = targets.equal & (inr[own] == 0) & (np.abs(reached - 1) > _SLACK)
        if (height < 1).any():
            height = np.ones(len(raised))
        elif slack.any():
            if round_number > 6:  # one at a time cannot chase its own tail as easily
                slack = np.arange(len(slack)) == np.argmax(slack * np.abs(reached - 1))
            raised = raised ^ slack
        elif np.abs(reached - 1)[targets.equal].max(initial=0) <= _SLACK:
            inr[own] *= np.where(raised, -1 / (radius - 1), 1)
            rows = loading.rows.copy()
            rows[own] = targets.floors
            signed = outcome._replace(loading=Loading(rows, inr), history=history)
            certified = lower_bound(space, signed.loading) >= outcome.power * (1 - 2 * GAP)
            stalled = found is not None and outcome.power > found.outcome.power * (1 - 1e-5)
            found = Found(signed, certified, State(responses, raised, loading))
            turned = np.abs(np.angle(responses / centres))[inr[own] < 0].max(initial=0)
            if turned < 1e-3 or stalled:
                break
    return found

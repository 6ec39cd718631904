"""Why a run misses its stated program: the commonest cause is a hold that was written down wrongly."""

from copy import copy
from dataclasses import replace

import numpy as np

from thermodb.method import Method, Program
from thermodb.method.units import ZERO_C
from thermodb.physics.conditions import Conditions, Geometry
from thermodb.physics.migration import elution_times
from thermodb.records.arrays import Floats

_CONVINCING = 5.0
"""A changed hold is reported if it makes the typical miss this many times smaller."""
_LEAST_CHANGE_S = 12.0
_MAX_HOLDS = 8


def better_hold(method: Method, geometry: Geometry, abc: Floats, times: Floats) -> str:
    """A sentence on the one hold whose change would explain these compounds' times (s), or "" if none does."""
    oven = method.oven
    levels = [(oven.start, oven.hold), *((step.level, step.hold) for step in oven.steps)][:-1][:_MAX_HOLDS]

    def misses(level: int, hold: float) -> Floats:
        return times - elution_times(abc, Conditions(_with_hold(method, level, hold), geometry))

    best, sentence = np.quantile(np.abs(misses(0, oven.hold)), 0.75) / _CONVINCING, ""
    for level, (kelvin, stated) in enumerate(levels):
        hold = stated
        for _ in range(5):
            miss = misses(level, hold)
            slope = miss - misses(level, hold + 1)
            moved = slope > 0.05
            hold = max(hold + float(np.median(miss[moved] / slope[moved])), 0.0) if moved.any() else hold
        if (left := np.quantile(np.abs(misses(level, hold)), 0.75)) < best and abs(hold - stated) >= _LEAST_CHANGE_S:
            best = left
            where = f"{round(hold / 60, 1):g} min at {kelvin - ZERO_C:g} C"
            sentence = f"It fits a hold of {where}, not the stated {stated / 60:g}."
    return sentence


def _with_hold(method: Method, level: int, hold: float) -> Method:
    """For the model alone: its text is not changed. An inlet program that keeps step with the oven follows it."""

    def held(program: Program) -> Program:
        if not level:
            return replace(program, hold=hold)
        steps = list(program.steps)
        steps[level - 1] = replace(steps[level - 1], hold=hold)
        return replace(program, steps=tuple(steps))

    changed, inlet = copy(method), method.inlet.program
    changed.oven = held(method.oven)
    if (
        len(inlet.steps) >= max(level, 1)
        and abs(held(inlet).duration - inlet.duration - changed.oven.duration + method.oven.duration) < 1e-3
    ):
        changed.inlet = replace(method.inlet, program=held(inlet))
    return changed

"""Measured times against predicted ones: candidates for each peak, or one compound for each. Times are in seconds."""

from dataclasses import dataclass

import numpy as np

from thermodb.records.arrays import Bools, Floats, Ints

MATCH_Z = 3.0
"""A peak further than this many standard deviations from a prediction is not that compound."""
LABEL_Z = 4.0
"""The same for a compound that is known to be in the sample."""
AMBIGUOUS_ODDS = 20.0
"""A label is ambiguous unless it is this many times as likely as the best labelling without it."""
_REACH = 6.0
_MAX_STEPS = (1201, 121)
_STARTS = 12


def rank_candidates(measured: Floats, predicted: Floats, sd: Floats, top: int) -> list[tuple[Ints, Floats]]:
    """For each peak, the rows of its likeliest predictions, best first, and their scores.

    A score is the normal density at the peak, over what a direct hit on the most certain candidate would have. So it
    runs from 0 to 1, and a vague prediction does not win by being vague.
    """
    order = np.argsort(predicted, kind="stable")
    # The furthest that any earlier, or any later, prediction reaches.
    upper = np.maximum.accumulate((predicted + MATCH_Z * sd)[order])
    lower = np.minimum.accumulate((predicted - MATCH_Z * sd)[order][::-1])[::-1]
    ranked = []
    for time in measured:
        rows = order[np.searchsorted(upper, time) : np.searchsorted(lower, time, side="right")]
        rows = rows[np.abs(time - predicted[rows]) <= MATCH_Z * sd[rows]]
        z = (time - predicted[rows]) / sd[rows]
        scores = np.exp(-z * z / 2) * sd[rows].min(initial=np.inf) / sd[rows]
        best = np.argsort(-scores, kind="stable")[:top]
        ranked.append((rows[best], scores[best]))
    return ranked


@dataclass(frozen=True)
class _Labelling:
    """``peaks`` holds each compound's peak, or -1. ``cost`` is minus the logarithm of a likelihood."""

    peaks: Ints
    errors: Floats
    """The errors that all compounds share, in their standard deviations."""
    cost: float


class Labeller:
    """One peak for each compound of a known mixture, where the peaks may hold strangers and lack members.

    ``sd`` is each prediction's own error. ``shared`` (n, 2) is how the times move with one standard deviation of each
    of two independent errors in the column. Those can exceed the gaps between peaks, so they are searched.
    """

    def __init__(self, measured: Floats, predicted: Floats, sd: Floats, shared: Floats) -> None:
        self.measured, self.predicted, self.sd, self.shared = measured, predicted, sd, shared

    def label(self) -> tuple[Ints, Bools, Bools]:
        """Each compound's peak or -1, and two kinds of doubt about it: a close neighbour could take the peak, or a
        column of another size labels the run almost as well, as when a homologous series moves by one."""
        found = sorted((self._settle(start) for start in self._starts()), key=lambda labelling: labelling.cost)
        best, margin = found[0], np.log(AMBIGUOUS_ODDS)
        close, rivalled = np.zeros((2, len(best.peaks)), dtype=bool)
        for other in found[1:]:
            if other.cost < best.cost + margin:
                moved = np.abs(self.shared @ (other.errors - best.errors)) > LABEL_Z * self.sd
                rivalled |= (other.peaks != best.peaks) & moved
        gains = self._gains(best.errors)
        total = _assign(gains)[1]
        for row in np.flatnonzero(best.peaks >= 0):
            without = gains.copy()
            without[row, best.peaks[row]] = 0
            close[row] = _assign(without)[1] > total - margin
        return best.peaks, close, rivalled

    def _starts(self) -> list[Floats]:
        """Shared errors that put many predictions near some peak, from a grid along their two principal axes."""
        _, sizes, axes = np.linalg.svd(self.shared / self.sd[:, None])
        sizes = np.pad(sizes, (0, 2 - len(sizes))) / np.sqrt(len(self.sd))
        lines = [
            np.linspace(-_REACH, _REACH, min(2 * int(_REACH * size) + 3, most))
            for size, most in zip(sizes, _MAX_STEPS, strict=True)
        ]
        times = np.concatenate([[-np.inf], np.sort(self.measured), [np.inf]])
        starts, costs = [], []
        for along in lines[0]:
            errors = along * axes[0] + lines[1][:, None] * axes[1]
            moved = self.predicted + errors @ self.shared.T
            after = np.searchsorted(times, moved)
            z = np.minimum(times[after] - moved, moved - times[after - 1]) / self.sd
            cost = (np.minimum(z, LABEL_Z) ** 2).sum(axis=1) / 2 + _prior_cost(errors)
            starts.append(errors[cost.argmin()])
            costs.append(cost.min())
        padded = np.array([np.inf, *costs, np.inf])
        dips = np.flatnonzero((padded[1:-1] <= padded[:-2]) & (padded[1:-1] <= padded[2:]))
        return [starts[index] for index in sorted(dips, key=costs.__getitem__)[:_STARTS]]

    def _settle(self, errors: Floats) -> _Labelling:
        """Assign, and fit the shared errors to that assignment, in turns."""
        peaks, gain = _assign(self._gains(errors))
        for _ in range(10):
            rows = np.flatnonzero(peaks >= 0)
            design = self.shared[rows] / self.sd[rows, None]
            z = (self.measured[peaks[rows]] - self.predicted[rows]) / self.sd[rows]
            errors = np.linalg.solve(design.T @ design + np.eye(2), design.T @ z)
            previous, (peaks, gain) = peaks, _assign(self._gains(errors))
            if (peaks == previous).all():
                break
        return _Labelling(peaks, errors, float(_prior_cost(errors)) - gain)

    def _gains(self, errors: Floats) -> Floats:
        """(compounds, peaks): what a match is worth over leaving the compound without a peak."""
        z = (self.measured - (self.predicted + self.shared @ errors)[:, None]) / self.sd[:, None]
        return np.asarray(np.maximum(LABEL_Z**2 - z * z, 0) / 2)


def _assign(gains: Floats) -> tuple[Ints, float]:
    from scipy.optimize import linear_sum_assignment

    rows, columns = linear_sum_assignment(gains, maximize=True)
    peaks = np.full(len(gains), -1)
    peaks[rows] = np.where(gains[rows, columns] > 0, columns, -1)
    return peaks, float(gains[rows, columns].sum())


def _prior_cost(errors: Floats) -> Floats:
    """Student's t with four degrees of freedom: some columns are far from their label."""
    return np.asarray(3 * np.log1p((errors * errors).sum(axis=-1) / 4))

"""Both retention times of GC×GC.

A band arrives at the modulator, waits for the next release, and crosses the second column and the transfer line
while the oven goes on heating.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from thermodb.physics.bands import migrate
from thermodb.physics.migration import elution_times
from thermodb.physics.series import Series
from thermodb.records.arrays import Floats, Ints


@dataclass(frozen=True)
class Spots:
    """One row for each compound. Times and standard deviations are in seconds."""

    first: Floats
    """Arrival at the modulator."""
    release: Floats
    second: Floats
    """From the release to the detector, however many periods that takes."""
    sigma1: Floats
    sigma2: Floats
    """From the second column alone, for a modulator that injects a perfectly narrow band."""
    temperatures: Floats
    """Of the first column on arrival (K)."""
    period: float

    @property
    def wraps(self) -> Floats:
        """Whole periods that pass before the band reaches the detector."""
        return np.floor(self.second / self.period)

    @property
    def apparent(self) -> tuple[Floats, Floats]:
        """Where the peak lies once the detector's signal is cut at each release: the slice's start, and the rest."""
        shift = self.wraps * self.period
        return self.release + shift, self.second - shift

    @property
    def modulation_ratio(self) -> Floats:
        """The first peak's width at its base, 4 σ, over the period."""
        return 4 * self.sigma1 / self.period


def spots(abc1: Floats, abc2: Floats, sizes: Floats, series: Series) -> Spots:
    """Follow compounds with (n, 3) parameters on each phase, and (n, 2) sizes as ``migrate`` takes them."""
    bands = migrate(abc1, series.first, sizes)
    release = next_release(bands.times, series)
    second, sigma2 = np.empty(len(abc1)), np.empty(len(abc1))
    for start, rows in _by_release(release, series):
        crossing = migrate(abc2[rows], series.second(start), sizes[rows])
        second[rows], sigma2[rows] = crossing.times, crossing.sigmas
    second = _to_detector(second, release, series)
    return Spots(bands.times, release, second, bands.sigmas, sigma2, bands.temperatures, series.period)


def next_release(arrival: Floats, series: Series) -> Floats:
    """The first release (s) at or after each arrival."""
    origin, period = series.geometry.origin, series.period
    return np.asarray(origin + period * np.ceil((arrival - origin) / period))


def second_times(abc2: Floats, release: Floats, series: Series) -> Floats:
    """Second times (s) of bands that are released at the given times."""
    second = np.empty(len(abc2))
    for start, rows in _by_release(release, series):
        second[rows] = elution_times(abc2[rows], series.second(start))
    return _to_detector(second, release, series)


def _by_release(release: Floats, series: Series) -> Iterator[tuple[float, Ints]]:
    """Bands that leave the modulator together. After the program's end every release meets the same conditions."""
    starts = np.minimum(release, series.first.edges[-1])
    order = np.argsort(starts, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(starts[order])) + 1):
        if len(rows):
            yield float(starts[rows[0]]), rows


def _to_detector(second: Floats, release: Floats, series: Series) -> Floats:
    """Add the transfer line's hold-up time, too short for conditions to change in it, and the set's delay."""
    return np.asarray(second + sum(series.holdups(release + second)[2:]) + series.geometry.delay)

"""How far a predicted time may be off.

Errors are of two kinds. A peak's own error comes from its entry. Shared errors, from the column and the
instrument, move all peaks together, and so matter little to the gap between neighbours.
"""

import numpy as np

from thermodb.physics.bands import Bands
from thermodb.prediction.instrument import Instrument
from thermodb.prediction.mixture import Mixture
from thermodb.records.arrays import Floats, Ints

Z95 = 1.959964

NOMINAL_COVARIANCE = np.diag([0.02, 0.05]) ** 2
"""Of ln diameter and ln β, for a column known only by its label."""
OVEN_SD = 0.1
"""K, shared by all peaks."""
PHASE_SD = np.array([0.003, 0.02, 0.12])
"""In ln K for each compound, by the distance of the entry's phase from the column's."""


def error_terms(mixture: Mixture, bands: Bands, instrument: Instrument) -> tuple[Floats, Floats]:
    """Each peak's own variance (s²), and (n, m) shifts (s) under one standard deviation of each shared error."""
    by_ln_k = bands.by_abc[:, 0]
    own = np.einsum("ni,nij,nj->n", bands.by_abc, mixture.covariance, bands.by_abc)
    own = np.maximum(own, 0) + (PHASE_SD[mixture["distance"]] * by_ln_k) ** 2
    covariance = NOMINAL_COVARIANCE if instrument.covariance is None else instrument.covariance
    variances, directions = np.linalg.eigh(covariance)
    geometry = np.column_stack([-2 * bands.by_holdup, -by_ln_k]) @ (directions * np.sqrt(np.maximum(variances, 0)))
    return own, np.column_stack([geometry, OVEN_SD * bands.by_oven])


def time_sd(mixture: Mixture, bands: Bands, instrument: Instrument) -> Floats:
    """The standard deviation (s) of each retention time."""
    own, shared = error_terms(mixture, bands, instrument)
    return np.asarray(np.sqrt(own + (shared**2).sum(axis=1)))


def gap_sd(mixture: Mixture, bands: Bands, instrument: Instrument, first: Ints, second: Ints) -> Floats:
    """The standard deviation (s) of the time between the peaks in rows ``first`` and ``second``."""
    own, shared = error_terms(mixture, bands, instrument)
    return np.asarray(np.sqrt(own[first] + own[second] + ((shared[first] - shared[second]) ** 2).sum(axis=1)))


def interval(times: Floats, sd: Floats) -> tuple[Floats, Floats]:
    """The ends of the 95 % interval. It is symmetric in ln t, so it never reaches below zero."""
    factor = np.exp(np.minimum(Z95 * sd / times, 10))
    return times / factor, times * factor

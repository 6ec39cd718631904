"""Gauss-Legendre nodes on [0, 1], and matrices that act on a function's values at them from the left."""

import numpy as np

from thermodb.records.arrays import Floats

ORDER = 8
_roots, _weights = np.polynomial.legendre.leggauss(ORDER)
NODES: Floats = (_roots + 1) / 2
WEIGHTS: Floats = _weights / 2

_powers = np.arange(ORDER)
_vandermonde = NODES[:, None] ** _powers

TO_POLYNOMIAL: Floats = np.linalg.inv(_vandermonde).astype(float)
"""Gives the coefficients of the interpolating polynomial, lowest power first."""
TO_INTEGRAL: Floats = TO_POLYNOMIAL / (_powers[:, None] + 1)
"""Gives the coefficients of the integral from 0 to x, over x."""
INTEGRATE: Floats = (_vandermonde * NODES[:, None]) @ TO_INTEGRAL
"""Gives the integral from 0 to each node."""
DIFFERENTIATE: Floats = (_powers * _vandermonde / NODES[:, None]) @ TO_POLYNOMIAL
"""Gives the derivative at each node."""


def evaluate(coefficients: Floats, x: Floats) -> Floats:
    """Polynomials, with their coefficients along the first axis, by Horner's rule."""
    value = coefficients[-1] * x
    for coefficient in coefficients[-2:0:-1]:
        value += coefficient
        value *= x
    return np.asarray(value + coefficients[0])

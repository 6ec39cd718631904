"""``ln K = A + B/T + C ln T`` and its other forms. Parameter arrays have the three values on their last axis.

Tchar is the temperature at which ``k = K/β = 1`` while retention falls with temperature, and θ the rise in
temperature that lowers k by a factor e there. The "characteristic" form is (Tchar in K, θ in K, C).
"""

import numpy as np
from numpy.typing import ArrayLike

from thermodb.records.arrays import Floats

R = 8.314462618
STANDARD_BETA = 250.0
TCHAR_LIMITS = (100.0, 1500.0)
"""A Tchar outside these temperatures (K) counts as none."""


def _three(values: ArrayLike) -> tuple[Floats, Floats, Floats]:
    array = np.asarray(values, dtype=float)
    return array[..., 0], array[..., 1], array[..., 2]


def _stack(*columns: Floats) -> Floats:
    return np.stack(np.broadcast_arrays(*columns), axis=-1)


def basis(temperature: ArrayLike) -> Floats:
    """``(1, 1/T, ln T)`` on a new last axis."""
    kelvin = np.asarray(temperature, dtype=float)
    return _stack(np.ones_like(kelvin), 1 / kelvin, np.log(kelvin))


def ln_partition(abc: ArrayLike, temperature: ArrayLike) -> Floats:
    """ln K. ``temperature`` (K) broadcasts against the leading axes of ``abc``."""
    a, b, c = _three(abc)
    kelvin = np.asarray(temperature, dtype=float)
    return np.asarray(a + b / kelvin + c * np.log(kelvin))


def from_characteristic(characteristic: ArrayLike, beta: ArrayLike = STANDARD_BETA) -> Floats:
    """A, B, C from (Tchar, θ, C) at phase ratio ``beta``."""
    tchar, theta, c = _three(characteristic)
    b = tchar**2 / theta + c * tchar
    return _stack(np.log(np.asarray(beta, dtype=float)) - b / tchar - c * np.log(tchar), b, c)


def to_characteristic(abc: ArrayLike, beta: ArrayLike = STANDARD_BETA) -> Floats:
    """(Tchar, θ, C) at phase ratio ``beta``. Tchar and θ are NaN where k never falls through 1."""
    a, b, c = _three(abc)
    level = a - np.log(np.asarray(beta, dtype=float))
    with np.errstate(all="ignore"):
        # ln K falls where B - C T > 0, which ends (C > 0) or begins (C < 0) at T = B/C.
        turn = np.clip(b / c, *TCHAR_LIMITS)
        low = np.where(c < 0, turn, TCHAR_LIMITS[0])
        high = np.where(c > 0, turn, TCHAR_LIMITS[1])

        def ln_k(kelvin: Floats) -> Floats:
            return np.asarray(level + b / kelvin + c * np.log(kelvin))

        exists = (ln_k(low) > 0) & (ln_k(high) < 0)
        for _ in range(16):
            middle = (low + high) / 2
            retained = ln_k(middle) > 0
            low, high = np.where(retained, middle, low), np.where(retained, high, middle)
        tchar = (low + high) / 2
        for _ in range(3):
            tchar = np.clip(tchar + ln_k(tchar) * tchar**2 / (b - c * tchar), low, high)
        tchar = np.where(exists, tchar, np.nan)
        return _stack(tchar, tchar**2 / (b - c * tchar), c)


def characteristic_jacobian(characteristic: ArrayLike) -> Floats:
    """``∂(A, B, C)/∂(Tchar, θ, C)`` on the last two axes. It does not depend on β."""
    tchar, theta, c = _three(characteristic)
    zero = np.zeros_like(tchar)
    rows = [
        _stack(-1 / theta - c / tchar, tchar / theta**2, -1 - np.log(tchar)),
        _stack(2 * tchar / theta + c, -((tchar / theta) ** 2), tchar),
        _stack(zero, zero, zero + 1),
    ]
    return np.stack(rows, axis=-2)


def from_thermodynamic(enthalpy_entropy_cp: ArrayLike, reference: ArrayLike) -> Floats:
    """A, B, C from ΔH (J/mol), ΔS and ΔCp (J/(mol K)) of solution at the ``reference`` temperature (K)."""
    enthalpy, entropy, heat_capacity = _three(enthalpy_entropy_cp)
    kelvin = np.asarray(reference, dtype=float)
    a = (entropy - heat_capacity * (1 + np.log(kelvin))) / R
    return _stack(a, -(enthalpy - heat_capacity * kelvin) / R, heat_capacity / R)


def to_thermodynamic(abc: ArrayLike, reference: ArrayLike) -> Floats:
    """ΔH (J/mol), ΔS and ΔCp (J/(mol K)) at the ``reference`` temperature (K)."""
    a, b, c = _three(abc)
    kelvin = np.asarray(reference, dtype=float)
    return R * _stack(c * kelvin - b, a + c * (1 + np.log(kelvin)), c)


def from_two_parameter(a_over_beta: ArrayLike, enthalpy_over_r: ArrayLike, beta: ArrayLike) -> Floats:
    """A, B, C from ``ln k = ln(a_over_beta) + enthalpy_over_r / T`` on a column of phase ratio ``beta``."""
    a = np.log(np.asarray(a_over_beta, dtype=float) * np.asarray(beta, dtype=float))
    return _stack(a, np.asarray(enthalpy_over_r, dtype=float), np.zeros_like(a))

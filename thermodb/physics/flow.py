"""Laminar flow of an ideal gas through a capillary. Pressures are absolute (Pa), viscosity in Pa s."""

import numpy as np

from thermodb.method.units import ATMOSPHERE
from thermodb.records.arrays import Floats

FLOW_TEMPERATURE = 298.15
"""Flows are stated at this temperature (K) and one atmosphere."""

Value = float | Floats


def holdup_time(length: float, diameter: float, eta: Value, inlet: Value, outlet: Value) -> Floats:
    """``tM = 128 η L² (pi³ - po³) / (3 d² (pi² - po²)²)`` in seconds."""
    return np.asarray(_resistance(length, diameter, eta) * _compression(inlet, outlet) / (inlet - outlet))


def pressure_for_holdup(length: float, diameter: float, eta: Value, holdup: Value, outlet: Value) -> Floats:
    """The inlet pressure at which the hold-up time is ``holdup`` (s)."""
    drop = np.asarray(_resistance(length, diameter, eta) / holdup)
    inlet = outlet + drop
    # The compression factor lies between 3/4 and 1 and changes slowly, so each pass gains a digit.
    for _ in range(16):
        inlet = outlet + drop * _compression(inlet, outlet)
    return np.asarray(inlet)


def flow_rate(length: float, diameter: float, eta: Value, temperature: Value, inlet: Value, outlet: Value) -> Floats:
    """m³/s at 25 °C and one atmosphere, through a column at ``temperature`` (K)."""
    return np.asarray((inlet**2 - outlet**2) * conductance(length, diameter, eta, temperature))


def pressure_for_flow(
    length: float, diameter: float, eta: Value, temperature: Value, flow: Value, outlet: Value
) -> Floats:
    """The inlet pressure that drives ``flow`` (m³/s at 25 °C and one atmosphere)."""
    return np.asarray(np.sqrt(flow / conductance(length, diameter, eta, temperature) + outlet**2))


def conductance(length: float, diameter: float, eta: Value, temperature: Value) -> Value:
    """Flow over ``pi² - po²``. The reciprocals add for capillaries in series."""
    return np.pi * diameter**4 * FLOW_TEMPERATURE / (256 * length * ATMOSPHERE) / (eta * temperature)


def inlet_velocity(length: float, diameter: float, eta: Value, inlet: Value, outlet: Value) -> Floats:
    """The gas velocity (m/s) at the head of the column. Where the pressure is ``q pi``, it is this over q."""
    return np.asarray(diameter**2 * (inlet**2 - outlet**2) / (64 * eta * length * inlet))


def _resistance(length: float, diameter: float, eta: Value) -> Value:
    return 128 * length**2 / (3 * diameter**2) * eta


def _compression(inlet: Value, outlet: Value) -> Value:
    return 1 - inlet * outlet / (inlet + outlet) ** 2

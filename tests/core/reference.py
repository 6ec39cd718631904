"""The model written out again from its equations, for a general ODE solver. It shares no physics with thermodb."""

import math

import numpy as np
from scipy.integrate import solve_ivp

HELIUM = (18.63e-6, 0.6958, -0.0071)


def follow(abc, oven, inlet, outlet, *, size=(30, 0.25e-3, 0.25e-6), solute=None, rtol=1e-11, method="DOP853"):
    """Retention time and σ (s) in helium. ``oven(t)`` is in K and ``inlet(t, T, η)`` in absolute Pa.

    The state is ``1 - (1 - z)^1.5`` into vacuum, where the velocity is infinite at the end, and z otherwise.
    ``solute`` (molar mass, diffusion volume) also integrates the variance, for a coating efficiency of 0.9.
    """
    (a, b, c), (length, diameter, film) = abc, size

    def local(t, z):
        kelvin = oven(t)
        ratio = kelvin / 273.15
        eta = HELIUM[0] * ratio ** (HELIUM[1] + HELIUM[2] * (ratio - 1))
        head = inlet(t, kelvin, eta)
        p = math.sqrt(max(head**2 - min(z, 1) * (head**2 - outlet**2), 1e-6))
        u = diameter**2 * (head**2 - outlet**2) / (64 * eta * length * p)
        return kelvin, head, p, u, math.exp(a + b / kelvin + c * math.log(kelvin)) * 4 * film / diameter

    def rates(t, state):
        z = state[0] if outlet else 1 - max(1 - state[0], 0) ** (2 / 3)
        kelvin, head, p, u, k = local(t, z)
        speed = u / (1 + k)
        advance = speed / length * (1 if outlet else 1.5 * p / head)
        if solute is None:
            return [advance]
        one_atm = 1e-7 * kelvin**1.75 * math.sqrt(1 / 4.0026 + 1 / solute[0])
        one_atm /= (2.67 ** (1 / 3) + solute[1] ** (1 / 3)) ** 2
        gas = one_atm * 101325 / p
        height = 2 * gas / u + (1 + 6 * k + 11 * k * k) * diameter**2 * u / (96 * (1 + k) ** 2 * gas)
        height += 2 * k * film**2 * u / (3 * (1 + k) ** 2 * one_atm / 5e4)
        return [advance, height * speed / 0.9 * (p / head) ** 2]

    def elutes(_, state):
        return state[0] - 1

    elutes.terminal = True
    start = [0.0] if solute is None else [0.0, 0.0]
    solution = solve_ivp(rates, (0, 1e5), start, events=elutes, rtol=rtol, atol=rtol / 100, method=method)
    time = solution.t_events[0][0]
    if solute is None:
        return time, None
    _, head, p, u, k = local(time, 1)
    return time, math.sqrt(solution.y_events[0][0][1]) * head / p * (1 + k) / u


def program(minutes, values):
    seconds = np.multiply(minutes, 60.0)
    values = np.array(values, dtype=float)
    return lambda t, *_: float(np.interp(t, seconds, values))


def flow_control(ml_min, outlet, size=(30, 0.25e-3, 0.25e-6)):
    """The inlet pressure for the flow ``ml_min(t)``, by Poiseuille's law."""
    scale = 1e-6 / 60 * 256 * size[0] * 101325 / (math.pi * size[1] ** 4 * 298.15)
    return lambda t, kelvin, eta: math.sqrt(ml_min(t) * scale * eta * kelvin + outlet**2)

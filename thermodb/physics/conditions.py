"""Temperature, pressure and hold-up time along a run, on a column of known effective size."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import ceil, log

import numpy as np

from thermodb.method import Column, Method, Program
from thermodb.method.units import refuse
from thermodb.physics import flow
from thermodb.physics.gases import viscosity
from thermodb.records.arrays import Floats

DEFAULT_EFFICIENCY = 0.9
PANEL_KELVIN = 30.0
PANEL_LOG_DRIVE = 0.2
"""The most that the logarithm of the pressure drop changes within a panel."""
MAX_PRESSURE = 1e7


@dataclass(frozen=True)
class Geometry:
    """How a column really behaves: its diameter (m), phase ratio, coating efficiency Φ and
    extra-column variance (s²). The length stays nominal, as it cannot be told from the diameter."""

    diameter: float
    beta: float
    efficiency: float = DEFAULT_EFFICIENCY
    extra_variance: float = 0.0

    @classmethod
    def nominal(cls, column: Column) -> "Geometry":
        return cls(column.diameter, column.beta)


def value_at(program: Program, time: Floats) -> Floats:
    return np.asarray(np.interp(time, *program.knots))


class Conditions:
    """A method on a column. Functions of time take an array of seconds and return its shape.

    An instrument turns a flow or a velocity into pressures from the size typed into it, so those pressures
    come from the nominal column and act on the effective one. A hold-up time is a measurement of the
    effective column itself.
    """

    def __init__(self, method: Method, geometry: Geometry | None = None) -> None:
        method.require_one_column()
        self.method = method
        self.geometry = geometry or Geometry.nominal(method.column)
        self.beta = self.geometry.beta

    def temperature(self, time: Floats) -> Floats:
        return value_at(self.method.oven, time)

    def inlet_pressure(self, time: Floats) -> Floats:
        """Absolute, in Pa."""
        method, inlet = self.method, self.method.inlet
        length, diameter = method.column.length, method.column.diameter
        if inlet.kind == "pressure":
            return value_at(inlet.program, time)
        if inlet.kind in ("velocity", "hold-up"):
            return np.full(np.shape(time), self._fixed_pressure)
        kelvin = self.temperature(time)
        eta = viscosity(method.gas, kelvin)
        if inlet.kind == "flow":
            return flow.pressure_for_flow(length, diameter, eta, kelvin, value_at(inlet.program, time), method.outlet)
        return flow.pressure_for_holdup(length, diameter, eta, length / inlet.program.start, method.outlet)

    @cached_property
    def _fixed_pressure(self) -> float:
        method, inlet = self.method, self.method.inlet
        length = method.column.length
        if inlet.temperature is None:
            diameter, kelvin, holdup = method.column.diameter, method.oven.start, length / inlet.program.start
        else:
            diameter, kelvin, holdup = self.geometry.diameter, inlet.temperature, inlet.program.start
        return float(flow.pressure_for_holdup(length, diameter, viscosity(method.gas, kelvin), holdup, method.outlet))

    def carrier(self, time: Floats) -> tuple[Floats, Floats]:
        """The hold-up time (s) that the conditions of each moment would give, and ``po/pi``."""
        method = self.method
        inlet = self.inlet_pressure(time)
        eta = viscosity(method.gas, self.temperature(time))
        holdup = flow.holdup_time(method.column.length, self.geometry.diameter, eta, inlet, method.outlet)
        return holdup, method.outlet / inlet

    def inlet_velocity(self, time: Floats) -> Floats:
        method = self.method
        eta = viscosity(method.gas, self.temperature(time))
        return flow.inlet_velocity(
            method.column.length, self.geometry.diameter, eta, self.inlet_pressure(time), method.outlet
        )

    @cached_property
    def edges(self) -> Floats:
        """Times that cut the run into panels on which everything is smooth and changes little.

        Nothing changes after the last one.
        """
        knots = np.array(sorted({*self.method.oven.knots[0], *self.method.inlet.program.knots[0]}))
        pressure = self.inlet_pressure(knots)
        if pressure.max() > MAX_PRESSURE or not (pressure - self.method.outlet).min() > 1e-3:
            reason = f"this column would need {pressure.max() / 1e3:,.0f} kPa absolute, which no GC can control"
            raise refuse("inlet", reason)
        edges = [0.0]
        states = zip(knots, self.temperature(knots), pressure - self.method.outlet, strict=True)
        for (start, cold, low), (end, hot, high) in pairwise(states):
            cuts = np.linspace(0, 1, 1 + max(1, ceil(abs(hot - cold) / PANEL_KELVIN - 1e-9)))
            panels = ceil(abs(log(high / low)) / PANEL_LOG_DRIVE)
            if panels > 1 and not self.method.inlet.program.is_constant:
                by_pressure = (np.geomspace(low, high, panels + 1)[1:-1] - low) / (high - low)
                cuts = np.union1d(cuts, by_pressure)
            edges.extend(start + (end - start) * cuts[1:])
        return np.unique(edges)

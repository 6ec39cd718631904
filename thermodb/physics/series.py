"""Capillaries in series, as in GC×GC: a first column, a second column and a bare transfer line.

The same mass of gas passes through each, so ``p²`` falls across each in proportion to its resistance. With the
pressures at its two ends known, a column is an ordinary one to the solver.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from thermodb.errors import MethodError
from thermodb.method import Method
from thermodb.method.units import refuse
from thermodb.physics import flow
from thermodb.physics.conditions import Conditions, Geometry, value_at
from thermodb.physics.gases import viscosity
from thermodb.records.arrays import Floats

Size = tuple[float, float]
"""Length and diameter (m)."""


@dataclass(frozen=True)
class SetGeometry:
    """How a column set really behaves.

    ``length2`` (m) is the second column's effective length: only the part behind the modulator counts.
    ``delay`` (s) is added to every second time, and ``origin`` (s) is the time of one of the modulator's releases.
    """

    first: Geometry
    second: Geometry
    length2: float
    delay: float = 0.0
    origin: float = 0.0

    @classmethod
    def nominal(cls, method: Method) -> "SetGeometry":
        if method.column2 is None:
            raise refuse("column2", "GCxGC needs a second column")
        return cls(Geometry.nominal(method.column), Geometry.nominal(method.column2), method.column2.length)

    def sizes(self, method: Method) -> list[Size]:
        """Of each capillary, in the order that the gas flows."""
        sizes = [(method.column.length, self.first.diameter), (self.length2, self.second.diameter)]
        return [*sizes, (method.transfer.length, method.transfer.diameter)] if method.transfer else sizes


class Series:
    """A GC×GC method on a column set. Functions of time take an array of seconds.

    The second column and the transfer line are ``offset`` warmer than the oven. A flow, a velocity or a hold-up
    time is that of the whole set. As in ``Conditions``, a flow or a velocity sets pressures from the nominal sizes.
    """

    def __init__(self, method: Method, geometry: SetGeometry | None = None) -> None:
        nominal = SetGeometry.nominal(method)
        if method.modulation is None:
            raise refuse("modulation", "GCxGC needs the modulation period")
        if min(method.oven.levels) + method.offset < 100:
            raise MethodError("offset", "the secondary oven would be colder than 100 K")
        self.method = method
        self.phases = method.column.phase, method.column2.phase if method.column2 else ""
        self.period = method.modulation
        self.geometry = geometry or nominal
        self.sizes = self.geometry.sizes(method)
        self._nominal_sizes = nominal.sizes(method)

    @cached_property
    def first(self) -> "Segment":
        return Segment(self, 0)

    def second(self, release: float) -> "Segment":
        """The second column, as a band meets it that the modulator releases at this time (s)."""
        return Segment(self, 1, release)

    def inlet_pressure(self, time: Floats) -> Floats:
        """Absolute, in Pa."""
        method, inlet = self.method, self.method.inlet
        if inlet.kind == "pressure":
            return value_at(inlet.program, time)
        if inlet.kind in ("velocity", "hold-up"):
            return np.full(np.shape(time), self._fixed_pressure)
        oven = value_at(method.oven, time)
        if inlet.kind == "flow":
            resistance = sum(self._resistances(self._nominal_sizes, oven))
            return np.asarray(np.sqrt(value_at(inlet.program, time) * resistance + method.outlet**2))
        return self._pressure_for_velocity(oven)

    def pressures(self, time: Floats) -> list[Floats]:
        """Absolute (Pa), at the inlet, at each junction and at the outlet."""
        return self._pressures(self.sizes, value_at(self.method.oven, time), self.inlet_pressure(time))

    def holdups(self, time: Floats) -> list[Floats]:
        """Each capillary's hold-up time (s) under the conditions of each moment."""
        return self._holdups(self.sizes, value_at(self.method.oven, time), self.inlet_pressure(time))

    @cached_property
    def _fixed_pressure(self) -> float:
        inlet = self.method.inlet
        if inlet.temperature is None:
            return float(self._pressure_for_velocity(np.asarray(self.method.oven.start)))
        return float(self._pressure_for_holdup(self.sizes, np.asarray(inlet.temperature), inlet.program.start))

    def _pressure_for_velocity(self, oven: Floats) -> Floats:
        length = sum(length for length, _ in self._nominal_sizes)
        return self._pressure_for_holdup(self._nominal_sizes, oven, length / self.method.inlet.program.start)

    def _pressure_for_holdup(self, sizes: list[Size], oven: Floats, holdup: float) -> Floats:
        drop = np.full(np.shape(oven), 1e5)
        # The hold-up time times the pressure drop hardly changes, so each pass gains about a digit.
        for _ in range(30):
            excess = sum(self._holdups(sizes, oven, self.method.outlet + drop)) / holdup
            drop = drop * excess
            if np.all(np.abs(excess - 1) < 1e-13):
                break
        return np.asarray(self.method.outlet + drop)

    def _zones(self, oven: Floats) -> list[tuple[Floats, Floats]]:
        """Temperature and viscosity in each capillary."""
        first, second = ((kelvin, viscosity(self.method.gas, kelvin)) for kelvin in (oven, oven + self.method.offset))
        return [first, second, second][: len(self.sizes)]

    def _resistances(self, sizes: list[Size], oven: Floats) -> list[Floats]:
        zones = zip(sizes, self._zones(oven), strict=True)
        return [np.asarray(1 / flow.conductance(*size, eta, kelvin)) for size, (kelvin, eta) in zones]

    def _pressures(self, sizes: list[Size], oven: Floats, inlet: Floats) -> list[Floats]:
        outlet, resistances = self.method.outlet, self._resistances(sizes, oven)
        rate = (inlet**2 - outlet**2) / sum(resistances)
        junctions = [np.sqrt(outlet**2 + rate * sum(resistances[index:])) for index in range(1, len(sizes))]
        return [inlet, *junctions, np.full(np.shape(inlet), outlet)]

    def _holdups(self, sizes: list[Size], oven: Floats, inlet: Floats) -> list[Floats]:
        pressures = self._pressures(sizes, oven, inlet)
        return [
            flow.holdup_time(*size, eta, pressures[index], pressures[index + 1])
            for index, (size, (_, eta)) in enumerate(zip(sizes, self._zones(oven), strict=True))
        ]


class Segment(Conditions):
    """The first (0) or second (1) column of a series, with its clock at zero ``start`` seconds into the run."""

    def __init__(self, series: Series, index: int, start: float = 0.0) -> None:
        self.method = series.method
        self.geometry = series.geometry.second if index else series.geometry.first
        self.beta = self.geometry.beta
        self._series, self._index, self._start = series, index, start

    def temperature(self, time: Floats) -> Floats:
        return value_at(self.method.oven, time + self._start) + (self.method.offset if self._index else 0.0)

    def inlet_pressure(self, time: Floats) -> Floats:
        return self._ends(time)[0]

    def carrier(self, time: Floats) -> tuple[Floats, Floats]:
        inlet, outlet = self._ends(time)
        eta = viscosity(self.method.gas, self.temperature(time))
        return flow.holdup_time(*self._series.sizes[self._index], eta, inlet, outlet), outlet / inlet

    def inlet_velocity(self, time: Floats) -> Floats:
        eta = viscosity(self.method.gas, self.temperature(time))
        return flow.inlet_velocity(*self._series.sizes[self._index], eta, *self._ends(time))

    @cached_property
    def edges(self) -> Floats:
        """The panels of the whole run, which follow the oven and the inlet, from this segment's start on."""
        if self._index == 0:
            return super().edges
        later = self._series.first.edges - self._start
        return np.concatenate([[0.0], later[later > 1e-6]])

    def _ends(self, time: Floats) -> tuple[Floats, Floats]:
        pressures = self._series.pressures(time + self._start)
        return pressures[self._index], pressures[self._index + 1]

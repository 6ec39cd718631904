"""Viscosity of carrier gases, and diffusion of solutes in them."""

import re
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from thermodb.method import Gas
from thermodb.method.units import ATMOSPHERE, ZERO_C
from thermodb.records.arrays import Floats

# Atomic mass (g/mol) and Fuller's diffusion volume. Fuller gives none for P, Si and B: the first two take
# the volume of sulfur, their neighbour in the period, and boron takes that of carbon.
ELEMENTS = {
    "C": (12.011, 15.9),
    "H": (1.008, 2.31),
    "D": (2.014, 2.31),
    "O": (15.999, 6.11),
    "N": (14.007, 4.54),
    "F": (18.998, 14.7),
    "Cl": (35.45, 21.0),
    "Br": (79.904, 21.9),
    "I": (126.904, 29.8),
    "S": (32.06, 22.9),
    "P": (30.974, 22.9),
    "Si": (28.085, 22.9),
    "B": (10.81, 15.9),
}
RING_VOLUME = -18.3
"""For each aromatic or heterocyclic ring."""


def viscosity(gas: Gas, temperature: ArrayLike) -> Floats:
    """Pa s at ``temperature`` (K), by Blumberg's power law with a temperature-dependent exponent."""
    ratio = np.asarray(temperature, dtype=float) / ZERO_C
    return np.asarray(gas.viscosity_0 * ratio ** (gas.exponent + gas.exponent_slope * (ratio - 1)))


def diffusivity(
    gas: Gas,
    molar_mass: ArrayLike,
    volume: ArrayLike,
    temperature: ArrayLike,
    pressure: ArrayLike = ATMOSPHERE,
) -> Floats:
    """Fuller's diffusion coefficient (m²/s) of a solute of ``molar_mass`` (g/mol) and diffusion ``volume``."""
    solute = np.sqrt(1 / gas.molar_mass + 1 / np.asarray(molar_mass, dtype=float))
    solute = solute / (np.cbrt(gas.diffusion_volume) + np.cbrt(np.asarray(volume, dtype=float))) ** 2
    state = 1e-7 * ATMOSPHERE * np.asarray(temperature, dtype=float) ** 1.75 / np.asarray(pressure, dtype=float)
    return np.asarray(solute * state)


@lru_cache(maxsize=4096)
def molecule_size(formula: str, rings: int = 0) -> tuple[float, float] | None:
    """Molar mass and diffusion volume, or None for a formula with an element that ``ELEMENTS`` lacks.

    ``rings`` counts the aromatic and heterocyclic rings.
    """
    if not re.fullmatch(r"(?:[A-Z][a-z]?\d{0,4})+", formula):
        return None
    mass, volume = 0.0, RING_VOLUME * rings
    for symbol, count in re.findall(r"([A-Z][a-z]?)(\d*)", formula):
        if symbol not in ELEMENTS:
            return None
        mass += ELEMENTS[symbol][0] * int(count or 1)
        volume += ELEMENTS[symbol][1] * int(count or 1)
    return (mass, volume) if mass > 0 and volume > 0 else None


def alkane_size(tchar: ArrayLike) -> tuple[Floats, Floats]:
    """Molar mass and diffusion volume of the n-alkane with this Tchar (K, β 250) on a non-polar phase.

    It stands in for a compound with no formula. Tchar of the alkanes follows ``381 K (n/10)^0.48``
    from C8 to C28 on Rtx-5MS.
    """
    carbons = np.clip(10 * (np.nan_to_num(np.asarray(tchar, dtype=float), nan=450.0) / 381) ** (1 / 0.48), 1, 100)
    (carbon_mass, carbon_volume), (hydrogen_mass, hydrogen_volume) = ELEMENTS["C"], ELEMENTS["H"]
    hydrogens = 2 * carbons + 2
    return (
        carbons * carbon_mass + hydrogens * hydrogen_mass,
        carbons * carbon_volume + hydrogens * hydrogen_volume,
    )

"""Retention that is out of line with the same compound on other phases.

For two groups of phases, Tchar on one is regressed on Tchar on the other, the formula and the compound classes.
Each of a compound's other groups then gives an expectation for it, from a fit that leaves the compound out.
"""

import re
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from thermodb.curation.context import SAMPLE
from thermodb.curation.findings import Finding
from thermodb.records.arrays import Floats

SIGMAS = 5.0
LONE_SIGMAS = 7.0
"""With one other group only, either entry may be the wrong one."""
VOUCHING_SIGMAS = 2.0
"""An entry this close to any one expectation stands."""
LEAST_GAP_K = 12.0
LEAST_SHARED = 12
PARTNERS = 6
"""How many other groups a group is compared with: those that share most compounds with it."""
CLASSES = 60
LEAST_SD_K = 1.5
RIDGE = 0.1
"""The variance of a residual over the prior variance of a class's effect."""
_ELEMENTS = (("N",), ("O",), ("F",), ("Cl",), ("Br", "I"), ("S",), ("P",), ("Si",))


def cross_phase(frame: pd.DataFrame) -> Iterator[Finding]:
    frame = frame[frame.groupby("compound_id")["group"].transform("nunique") > 1]
    cells = frame.groupby(["compound_id", "group"])["tchar_k"].median().reset_index()
    compounds = frame.drop_duplicates("compound_id").set_index("compound_id")
    names = dict(zip(frame["group"].tolist(), frame["group_name"].tolist(), strict=True))
    for group in frame.loc[frame["judged"], "group"].unique():
        own = cells[cells["group"] == group].set_index("compound_id")["tchar_k"]
        others = cells[cells["compound_id"].isin(own.index) & (cells["group"] != group)]
        shared = others.loc[others["compound_id"].isin(own.index[:SAMPLE]), "group"].value_counts().sort_index()
        partners = shared[shared >= LEAST_SHARED].sort_values(ascending=False, kind="stable").index[:PARTNERS]
        if partners.empty:
            continue
        entries = frame[frame["group"] == group]
        # Beyond the sample, only the judged compounds need an expectation.
        own = own[(np.arange(len(own)) < SAMPLE) | own.index.isin(entries.loc[entries["judged"], "compound_id"])]
        entries = entries[entries["compound_id"].isin(own.index)]
        table = others[others["group"].isin(partners)].pivot(index="compound_id", columns="group", values="tchar_k")
        elsewhere = table.reindex(index=own.index, columns=partners).to_numpy(float)
        expected, sd = _expectations(own.to_numpy(float), elsewhere, compounds.loc[own.index])
        rows = own.index.get_indexer(pd.Index(entries["compound_id"]))
        yield from _verdicts(entries, expected[rows], sd[rows], [names[partner] for partner in partners])


def _verdicts(entries: pd.DataFrame, expected: Floats, sd: Floats, partners: list[str]) -> Iterator[Finding]:
    tchar = entries["tchar_k"].to_numpy(float)
    stated = entries["cov_tt"].where(~entries["covariance_assumed"]).fillna(0).clip(lower=0).to_numpy(float)
    known = np.isfinite(expected)
    z = (tchar[:, None] - expected) / np.sqrt(sd**2 + stated[:, None])
    witnesses = known.sum(axis=1)
    unanimous = ((z > VOUCHING_SIGMAS) | ~known).all(axis=1) | ((z < -VOUCHING_SIGMAS) | ~known).all(axis=1)
    strength = np.where(known & (np.abs(tchar[:, None] - expected) > LEAST_GAP_K), np.abs(z), 0)
    for row in np.flatnonzero(unanimous & (strength.max(axis=1) > np.where(witnesses > 1, SIGMAS, LONE_SIGMAS))):
        best = strength[row].argmax()
        gap = float(tchar[row] - expected[row, best])
        sources = ", ".join(
            f"{expected[row, at] - 273.15:.0f} ± {sd[row, at]:.0f} °C from {partners[at]}"
            for at in np.flatnonzero(known[row])
        )
        detail = (
            f"Tchar {tchar[row] - 273.15:.1f} °C is {gap:+.0f} K ({strength[row, best]:.0f} σ) off: expected {sources}"
        )
        yield Finding(int(entries["id"].iat[row]), "cross-phase", detail, {"difference_k": round(gap)})


def _expectations(own: Floats, elsewhere: Floats, compounds: pd.DataFrame) -> tuple[Floats, Floats]:
    """Tchar and its standard deviation (K) for each compound (row) from each other group (column), or NaN."""
    traits, described = _traits(compounds)
    expected, sd = np.full_like(elsewhere, np.nan), np.full_like(elsewhere, np.nan)
    in_sample = np.arange(len(own)) < SAMPLE
    for column, other in enumerate(elsewhere.T):
        known = np.isfinite(other)
        scaled = (other - 430) / 100
        plain = np.column_stack([np.full_like(own, 1e3), 100 * scaled, scaled**2 / 2])
        rich = known & described
        if (rich & in_sample).sum() < LEAST_SHARED:
            rich[:] = False
        for design, rows, answers in ((plain, known, known & ~rich), (np.hstack([plain, traits]), rich, rich)):
            if answers.any():
                shift, spread = _regress(design[rows], (own - other)[rows], in_sample[rows])
                expected[answers, column] = other[answers] + shift[answers[rows]]
                sd[answers, column] = spread[answers[rows]]
    return expected, sd


def _regress(design: Floats, y: Floats, sample: NDArray[np.bool_]) -> tuple[Floats, Floats]:
    """Robust ridge regression on the sample: each row's prediction without that row, and its standard deviation."""
    count = sample.sum()
    residual = y - np.median(y[sample])
    z = residual / max(1.48 * np.median(np.abs(residual[sample])), LEAST_SD_K)
    for step in range(8):
        # Huber's weights find the bulk; Tukey's then let go of what is far from it.
        weight = sample * (1 / np.maximum(np.abs(z), 1) if step < 4 else np.maximum(1 - (z / 7) ** 2, 0) ** 2)
        weighted = design * weight[:, None]
        inverse = np.linalg.inv(design.T @ weighted + RIDGE * np.eye(design.shape[1]))
        leverage = ((design @ inverse) * design).sum(axis=1)
        kept = np.maximum(1 - weight * leverage, 1e-9)
        residual = (y - design @ (inverse @ (weighted.T @ y))) / kept
        widening = np.sqrt(1 + leverage / kept)
        scale = max(1.48 * np.median(np.abs(residual / widening)[sample]), LEAST_SD_K)
        z = residual / widening / scale
    return y - residual, scale * widening * (1 + 6 / count)


def _traits(compounds: pd.DataFrame) -> tuple[Floats, NDArray[np.bool_]]:
    """A row of numbers for each compound's formula and classes, and whether it has both."""
    formulas, classes = compounds["formula"].tolist(), compounds["classes"]
    common = classes.iloc[:SAMPLE].str.split(";").explode().value_counts().sort_index()
    names = common.sort_values(ascending=False, kind="stable").index[:CLASSES]
    codes, combinations = pd.factorize(classes)
    member = np.array([[name in text.split(";") for name in names] for text in combinations], float)[codes]
    # A class too rare for a column of its own leaves the compound unexplained.
    listed = np.array([bool(text) and set(text.split(";")) <= set(names) for text in combinations])[codes]
    counts = np.array([_composition(formula or "") for formula in formulas])
    return np.hstack([counts, member]), listed


@lru_cache(maxsize=1 << 14)
def _composition(formula: str) -> tuple[float, ...]:
    """Whether there is a formula, then its carbon atoms, double-bond equivalents and heteroatoms."""
    atoms = {element: int(count or 1) for element, count in re.findall(r"([A-Z][a-z]?)(\d{0,4})", formula)}
    carbons = atoms.get("C", 0)
    terminal = sum(atoms.get(element, 0) for element in ("H", "F", "Cl", "Br", "I"))
    unsaturation = carbons + atoms.get("Si", 0) + 1 + (atoms.get("N", 0) - terminal) / 2
    hetero = (sum(atoms.get(element, 0) for element in alike) / 2 for alike in _ELEMENTS)
    return (3.0 * bool(atoms), carbons / 4, unsaturation / 3, *hetero)

"""A fit that finds its own noise level, and the runs and observations that do not belong.

A robust loss blames the wrong run for a misassigned peak, because the slowest and the fastest program can each
pull a compound's curve to themselves. So every test here asks how the rest fit with one run or one observation
left out.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from thermodb.fitting.model import FitProblem
from thermodb.fitting.solver import Solution, evaluate, solve
from thermodb.records.arrays import Bools, Floats, Ints

OUTLIER_SIGMAS = 6.0
"""An observation is left out when the others predict it this badly. More is asked where data are few."""
SEARCH_WIDENING = 2.0
"""Priors are this much wider during the search, so that an unusual compound keeps its observations."""
RUN_GAIN = 4.0
"""A run is left out only if the noise level of the others is this many times lower without it."""
RUN_SHARE = 1 / 3
"""A run with this share of outliers among three or more peaks is left out whole."""
POOR_SIGMAS = 3.0
_ROUGH = 0.1
_MAX_ROUNDS = 12


@dataclass(frozen=True)
class Fit:
    solution: Solution
    used: Bools
    bad_runs: tuple[int, ...]
    noise: float
    """The standard deviation of an observation, over its least one."""
    excess: Floats
    """How many times noisier than that each compound's observations are: 1 unless it fits poorly."""


def fit(
    problem: FitProblem,
    *,
    allowed: Bools | None = None,
    search: bool = True,
    x: Floats | None = None,
    progress: Callable[[str], None] = lambda _: None,
) -> Fit:
    """Fit the ``allowed`` observations, from ``x`` if given. ``search`` looks for outliers and bad runs."""
    allowed = np.ones(len(problem.values), dtype=bool) if allowed is None else allowed
    progress("fitting")
    here = evaluate(problem, allowed / problem.sd**2, problem.start if x is None else x, 0 * problem.shared_sd)
    used, bad_runs = allowed, []
    if search:
        wide = replace(problem, beliefs=problem.beliefs.widened(SEARCH_WIDENING))
        first = _settle(wide, used, here)
        here = first.solution
        if first.noise > RUN_GAIN:
            progress("checking runs")
            here, bad_runs = _find_bad_runs(wide, allowed, here)
        progress("looking for outliers")
        used, here = _find_outliers(wide, allowed & ~np.isin(problem.run, bad_runs), here)
        if riddled := _riddled_runs(problem, allowed & ~np.isin(problem.run, bad_runs), used):
            bad_runs += riddled
            used, here = _find_outliers(wide, allowed & ~np.isin(problem.run, bad_runs), here)
    progress("final fit")
    final = _settle(problem, used, here)
    solution = solve(problem, final.solution.weights, final.solution)
    return replace(final, solution=solution, bad_runs=tuple(sorted(bad_runs)))


def _settle(problem: FitProblem, used: Bools, start: Solution) -> Fit:
    """Solve, and weigh by the noise that the residuals show, until the weights stop changing."""
    noise, excess, here = 1.0, np.ones(problem.compounds), start
    for round_ in range(_MAX_ROUNDS):
        weights = used / (problem.sd * noise * excess[problem.owner]) ** 2
        here = solve(problem, weights, here, _ROUGH, steps=8)
        squares = problem.total(used * (here.residuals / problem.sd) ** 2)
        freedom = problem.total(used * (1 - here.leverage))
        found = _noise(squares, freedom)
        # A compound is poor when its residuals are beyond POOR_SIGMAS for its own degrees of freedom.
        allowance = found**2 * (freedom + POOR_SIGMAS**2 * np.sqrt(np.maximum(freedom, 1)) * 1.5)
        poor = np.where(squares > allowance, np.sqrt(squares / np.maximum(freedom, 1)) / found, 1.0)
        change = np.abs(np.log(found * poor / (noise * excess))).max()
        if change < 0.05 or round_ == _MAX_ROUNDS - 1:
            break
        noise, excess = found, poor
    return Fit(here, used, (), noise, excess)


def _noise(squares: Floats, freedom: Floats) -> float:
    """The noise level from the compounds' sums of squares, without those far above the median."""
    known = freedom > 0.1
    if not known.any():
        return 1.0
    squares, freedom = squares[known], freedom[known]
    each = squares / freedom
    usual = each <= max(20 * np.quantile(each, 0.5, method="lower"), 4.0)
    return float(np.sqrt(max(squares[usual].sum() / max(freedom[usual].sum(), 1.0), 1.0)))


def _drops(here: Solution) -> Floats:
    """The fall in its compound's χ² when each observation is left out."""
    return here.weights * here.residuals**2 / (1 - here.leverage)


def _typical_misfit(misfit: Floats, counts: Floats) -> float:
    """The median over compounds of χ² for each degree of freedom. A prior leaves one less than ``counts``."""
    enough = counts >= 2
    return float(np.median(np.maximum(misfit[enough], 0) / (counts[enough] - 1))) if enough.any() else 0.0


def _find_bad_runs(problem: FitProblem, allowed: Bools, start: Solution) -> tuple[Solution, list[int]]:
    """Take runs away one by one, the worst first, and keep the shortest list that leaves the rest at peace."""
    runs = [int(run) for run in np.unique(problem.run[allowed]) if run >= 0]
    if len(runs) < 3:
        return start, []

    def without(dropped: list[int], origin: Solution) -> tuple[float, Solution]:
        used = allowed & ~np.isin(problem.run, dropped)
        here = solve(problem, used / problem.sd**2, origin, _ROUGH, steps=10)
        return _typical_misfit(here.misfit, problem.total(used * 1.0)), here

    level, here = without([], start)
    best: tuple[Solution, list[int]] = start, []
    dropped: list[int] = []
    reference = level
    while len(dropped) < max(1, (len(runs) - 2) // 2) and level > RUN_GAIN**2:
        drops, counts = _drops(here), problem.total((here.weights > 0) * 1.0)
        estimates = {
            run: _typical_misfit(here.misfit - problem.total(drops * (problem.run == run)), counts)
            for run in runs
            if run not in dropped
        }
        candidates = sorted(estimates, key=estimates.__getitem__)[:4]
        trials = sorted(((*without([*dropped, run], here), run) for run in candidates), key=lambda trial: trial[0])
        level, here, run = trials[0]
        dropped = [*dropped, run]
        floor = max(level, 1.0)
        if reference > RUN_GAIN**2 * floor and trials[1][0] > 2 * floor:
            best, reference = (here, dropped), level
    return best


def _find_outliers(problem: FitProblem, allowed: Bools, start: Solution) -> tuple[Bools, Solution]:
    """Leave out each compound's worst observation while the others clearly contradict it."""
    used, here = allowed.copy(), start
    for _ in range(_MAX_ROUNDS):
        here, noise = _search_fit(problem, used, here)
        drops = _drops(here)
        counts = problem.total(used * 1.0)
        worst, runner_up = _two_worst(problem, drops)
        rest = np.maximum(here.misfit - drops[worst], 0)
        limit = _limit(float(np.maximum(counts - 3, 0).sum()))
        # The blame must be clear: leaving out the runner-up instead has to fit much worse.
        clear = drops[worst] - drops[runner_up] > np.maximum(4, rest / np.maximum(counts - 2, 1))
        out = (drops[worst] > limit**2) & (counts >= 3) & (counts > problem.total(allowed * 0.5) + 0.5)
        out &= clear | (counts >= 6)
        if not out.any():
            break
        used[worst[out]] = False
    if (allowed & ~used).any():
        # Gross errors distort the first rounds, so whatever the final curve explains comes back.
        here, noise = _search_fit(problem, used, here)
        slopes = here.response.by_compound
        variance = np.einsum("mi,mij,mj->m", slopes, here.conditional[problem.owner], slopes)
        used |= allowed & (here.residuals**2 < (0.8 * OUTLIER_SIGMAS) ** 2 * (variance + (problem.sd * noise) ** 2))
    return used, here


def _search_fit(problem: FitProblem, used: Bools, start: Solution) -> tuple[Solution, float]:
    """A fit with even weights, whose shared parameters and noise level the poor compounds have not spoiled."""
    settled = _settle(problem, used, start)
    here, noise = settled.solution, settled.noise
    if problem.compounds < 5:
        # Too few compounds to outvote one: judge the noise without each one's worst observation.
        spared = used.copy()
        spared[_two_worst(problem, _drops(here))[0][problem.total(used * 1.0) >= 3]] = False
        calmer = _settle(problem, spared, here)
        here, noise = calmer.solution, calmer.noise
    return solve(problem, used / (problem.sd * noise) ** 2, here, _ROUGH, steps=10, hold_shared=True), noise


def _limit(freedom: float) -> float:
    return OUTLIER_SIGMAS * (1 + 3 / (freedom + 2))


def _two_worst(problem: FitProblem, drops: Floats) -> tuple[Ints, Ints]:
    order = np.lexsort((-drops, problem.owner))
    counts = np.bincount(problem.owner, minlength=problem.compounds)
    first = np.cumsum(counts) - counts
    return order[first], order[first + (counts > 1)]


def _riddled_runs(problem: FitProblem, allowed: Bools, used: Bools) -> list[int]:
    runs = problem.run[allowed & (problem.run >= 0)]
    if not len(runs):
        return []
    peaks = np.bincount(runs)
    outliers = np.bincount(problem.run[allowed & ~used & (problem.run >= 0)], minlength=len(peaks))
    riddled = np.flatnonzero((outliers >= 3) & (outliers >= RUN_SHARE * peaks))
    return [int(run) for run in riddled] if 2 * len(riddled) < np.count_nonzero(peaks) else []

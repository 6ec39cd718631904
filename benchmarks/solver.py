"""``retention_times`` beside one ``solve_ivp`` call for each compound, at constant flow into an FID."""

import time

import numpy as np

import thermodb
from benchmarks.harness import Figure, main, seconds
from tests.core.reference import flow_control, follow
from thermodb.physics.retention import from_characteristic

COUNT = 10_000
SAMPLE = 500
"""The baseline takes the same time for every compound, so it runs on this many and is scaled."""


def oven(time_s: float) -> float:
    return 313.15 + min(max(time_s - 60, 0) / 6, 280)


def measure() -> list[Figure]:
    random = np.random.default_rng(1)
    tchar = random.uniform(320, 570, COUNT)
    theta = 31 + 0.038 * (tchar - 400) + random.normal(0, 2, COUNT)
    abc = from_characteristic(np.column_stack([tchar, theta, 9.4 + 0.03 * (tchar - 400)]))
    method = thermodb.Method(
        column="Rtx-5MS 30 m x 0.25 mm x 0.25 um",
        oven="40 C (1 min), 10 C/min to 320 C (5 min)",
        inlet="1.2 mL/min",
        outlet="ambient",
    )
    times = thermodb.retention_times(abc, method)[:SAMPLE] * 60
    ours = seconds(lambda: thermodb.retention_times(abc, method), 15)
    inlet = flow_control(lambda _: 1.2, 101325)
    start = time.perf_counter()
    loose = [follow(row, oven, inlet, 101325, rtol=1e-7, method="RK45")[0] for row in abc[:SAMPLE].tolist()]
    theirs = (time.perf_counter() - start) * COUNT / SAMPLE
    exact = np.array([follow(row, oven, inlet, 101325, rtol=1e-12)[0] for row in abc[:SAMPLE].tolist()])
    error, their_error = np.abs(times - exact).max(), np.abs(loose - exact).max()
    return [
        Figure(
            "`retention_times`, 10,000 compounds, constant flow into an FID",
            f"{ours * 1e3:.1f} ms, {theirs / ours:,.0f} times faster",
            f"{theirs:.1f} s for `solve_ivp` at rtol 1e-7, scaled from {SAMPLE}",
            "1,000 times",
            theirs / ours >= 1000,
        ),
        Figure(
            f"its worst error among those {SAMPLE}, against `solve_ivp` at rtol 1e-12",
            f"{error:.5f} s",
            f"{their_error:.5f} s at rtol 1e-7",
            "0.001 s",
            error <= 0.001,
        ),
    ]


if __name__ == "__main__":
    main(measure)

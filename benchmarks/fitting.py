"""How long a fit takes: a real one with its diameter and outlier search, and large simulated ones."""

import os
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

import thermodb
from benchmarks.harness import Figure, main, seconds
from benchmarks.validation.scenarios import FAME
from thermodb.fitting.priors import GENERAL
from thermodb.physics.retention import from_characteristic

OUTSIDE = Path(os.environ.get("THERMODB_OUTSIDE_DATA", Path(__file__).resolve().parents[2] / "shared/data/outside"))
METHODS = [
    thermodb.Method(
        column="Rtx-5MS 30 m x 0.25 mm x 0.25 um",
        oven=f"40 C (1 min), {rate} C/min to 320 C (10 min)",
        inlet="1.2 mL/min",
        outlet="ambient",
    )
    for rate in (3, 5, 10, 15, 25)
]


def simulated_runs(count: int) -> pd.DataFrame:
    """Five runs with 0.1 s of noise, in which one peak in 200 is misassigned."""
    random = np.random.default_rng(count)
    truth = GENERAL.typical(random.uniform(340, 540, count)) + random.normal(0, [0, 1.5, 2], (count, 3))
    tables = []
    for number, method in enumerate(METHODS):
        times = 60 * thermodb.retention_times(from_characteristic(truth), method) + random.normal(0, 0.1, count)
        times += 20 * (random.random(count) < 0.005)
        names = [f"analyte {n}" for n in range(count)]
        tables.append(pd.DataFrame({"run": number, **method.to_dict(), "compound": names, "tr_s": times}))
    return pd.concat(tables)


def one_by_one(table: pd.DataFrame) -> None:
    """The baseline: a general optimiser for each compound, with no diameter and no outlier search."""
    for _, peaks in table.groupby("compound"):

        def misses(x: np.ndarray, measured: np.ndarray = peaks["tr_s"].to_numpy()) -> np.ndarray:  # noqa: B008
            times = [60 * thermodb.retention_times(from_characteristic(x), method)[0] for method in METHODS]
            return np.append((times - measured) / 0.15, (x - GENERAL.typical(x[0]))[1:] / [2, 2.5])

        least_squares(misses, GENERAL.typical(np.array(440.0)), x_scale=[10, 1, 1])


def measure() -> list[Figure]:
    with tempfile.TemporaryDirectory() as scratch:
        thermodb.init(library := Path(scratch, "library.db")).close()

        def whole_import(file: object, **options: object) -> float:
            def work() -> None:
                with thermodb.connect(shutil.copy(library, Path(scratch, "work.db"))) as db:
                    db.import_runs(file, source="benchmark", **options)

            return seconds(work, 3)

        whole_import(simulated_runs(5))  # Loads the modules.
        each = seconds(lambda: one_by_one(simulated_runs(10))) / 10
        thousand, more = whole_import(simulated_runs(1000)), whole_import(simulated_runs(4000))
        real = whole_import(OUTSIDE / FAME, runs=["SIM*"]) if OUTSIDE.is_dir() else None

    def baseline(count: int) -> str:
        return f"{count * each:.1f} s for least_squares on each compound, scaled from 10"

    figures = [
        Figure("import runs, 1,000 compounds x 5 runs", f"{thousand:.2f} s", baseline(1000), "10 s", thousand <= 10),
        Figure(
            "the same, 4,000 compounds",
            f"{more:.2f} s",
            f"{4 * thousand:.2f} s if linear",
            "linear",
            more <= 5 * thousand,
        ),
    ]
    if real is not None:
        what = "import runs, 37 FAMEs x 6 runs, with diameter and outlier search"
        figures.insert(0, Figure(what, f"{real:.2f} s", baseline(37), "2 s", real <= 2))
    return figures


if __name__ == "__main__":
    main(measure)

"""Looking up and predicting in a database of 100,000 entries, beside smaller ones."""

import tempfile
from pathlib import Path

import thermodb
from benchmarks.harness import Figure, main, seconds
from benchmarks.synthetic import compound_name, synthetic_database

METHOD = thermodb.Method(
    column="Rtx-5MS 30 m x 0.25 mm x 0.25 um", oven="40 C, 10 C/min to 320 C", inlet="1.2 mL/min", outlet="ambient"
)


def time_database(path: Path, entries: int) -> tuple[float, float]:
    with thermodb.connect(synthetic_database(path, entries, ("Rtx-5MS",))) as db:
        if len(db.predict(None, METHOD)) != entries:
            raise RuntimeError("not every entry was predicted")
        return seconds(lambda: db.query(compound_name(500)), 101), seconds(lambda: db.predict(None, METHOD), 3)


def measure() -> list[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        small, middle, large = (time_database(Path(folder) / f"{n}.db", n) for n in (1_000, 10_000, 100_000))
    return [
        Figure(
            "one compound's `query` among 100,000 entries",
            f"{large[0] * 1e3:.1f} ms",
            f"{small[0] * 1e3:.1f} ms among 1,000",
            "as fast (within 25 %)",
            large[0] <= 1.25 * small[0],
        ),
        Figure(
            "`predict` for all 100,000 entries",
            f"{large[1]:.2f} s, {large[1] / middle[1]:.1f} times",
            f"{middle[1]:.2f} s for 10,000",
            "5 s, and linear (13 times)",
            large[1] <= 5 and large[1] <= 13 * middle[1],
        ),
    ]


if __name__ == "__main__":
    main(measure)

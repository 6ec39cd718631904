"""The audit's time on large databases, and its share of a small import into one."""

import math
import tempfile
from pathlib import Path

import thermodb
from benchmarks.harness import Figure, main, seconds
from benchmarks.synthetic import synthetic_database
from thermodb.curation.audit import audit_update

SMALL, LARGE = 10_000, 100_000


def _times(path: Path, entries: int) -> tuple[float, float, float]:
    """Seconds for the whole audit, for a query of every entry, and for the audit of ten entries."""
    with thermodb.connect(synthetic_database(path, entries)) as db:
        whole, query = seconds(db.audit), seconds(db.query)
        with db._store.reading() as connection:
            few = seconds(lambda: audit_update(connection, range(entries - 39, entries, 4)))
    return whole, query, few


def measure() -> list[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        small, _, _ = _times(Path(folder) / "small.db", SMALL)
        large, query, few = _times(Path(folder) / "large.db", LARGE)
    allowed = LARGE * math.log(LARGE) / (SMALL * math.log(SMALL))
    return [
        Figure(
            "`audit` on 100,000 entries", f"{large:.1f} s", f"querying them all: {query:.1f} s", "30 s", large <= 30
        ),
        Figure(
            "its growth from 10,000 entries",
            f"{large / small:.1f} times",
            f"{small:.2f} s at 10,000",
            f"n log n: {allowed:.1f} times",
            large / small <= allowed,
        ),
        Figure(
            "auditing 10 entries among 100,000", f"{few:.2f} s", f"all: {large:.1f} s", "half of all", few <= large / 2
        ),
    ]


if __name__ == "__main__":
    main(measure)

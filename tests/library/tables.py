"""Small parameter tables for the tests."""

import pandas as pd

from thermodb.physics.retention import from_characteristic


def table(*compounds, phase="DB-1", first=380.0, **columns):
    """A row for each name or (name, CAS), with Tchar rising by 9 K from ``first``."""
    pairs = [(item, None) if isinstance(item, str) else item for item in compounds]
    abc = from_characteristic([[first + 9 * row, 30.0, 9.0] for row in range(len(pairs))])
    frame = pd.DataFrame(pairs, columns=["compound", "cas"]).assign(phase=phase, **columns)
    return frame.assign(**dict(zip("ABC", abc.T, strict=True)))


def record(db, kind, name):
    """One record of the catalogue, with None for what it lacks."""
    row = db.catalogue(kind, name).iloc[0]
    return {key: None if pd.isna(value) else value for key, value in row.items()}

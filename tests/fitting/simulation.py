"""Known compounds, and the files that measuring them would give."""

import numpy as np
import pandas as pd

import thermodb
from thermodb.physics.conditions import Conditions, Geometry
from thermodb.physics.migration import elution_times
from thermodb.physics.retention import from_characteristic, ln_partition, to_characteristic

COLUMN = "Rtx-5MS 30 m x 0.25 mm x 0.25 um"
RAMPS = tuple(f"40 C (1 min), {rate} C/min to 320 C (10 min)" for rate in (3, 5, 10, 15, 25))


def compounds(count=8, seed=0):
    """(Tchar, θ, C) by name, scattered about what real compounds have."""
    random = np.random.default_rng(seed)
    tchar = np.linspace(360, 500, count) + random.normal(0, 2, count)
    theta = 31 + 0.038 * (tchar - 400) + random.normal(0, 1.5, count)
    c = 9.4 + 0.03 * (tchar - 400) + random.normal(0, 2, count)
    return pd.DataFrame({"tchar": tchar, "theta": theta, "C": c}, index=[f"analyte {n:04}" for n in range(count)])


def abc_of(truth):
    return from_characteristic(truth.to_numpy())


def keys(oven, **changes):
    return {"column": COLUMN, "gas": "He", "oven": oven, "inlet": "15 psig", "outlet": "ambient"} | changes


def times(abc, method_keys, diameter=0.25, beta=250):
    return elution_times(abc, Conditions(thermodb.Method(**method_keys), Geometry(diameter / 1e3, beta)))


def runs(truth, ovens=RAMPS, *, noise=0.05, seed=0, diameter=0.25, beta=250, **changes):
    random = np.random.default_rng(seed)
    tables = []
    for number, oven in enumerate(ovens):
        method = keys(oven, **changes)
        seconds = times(abc_of(truth), method, diameter, beta) + random.normal(0, noise, len(truth))
        tables.append(pd.DataFrame({"run": f"r{number}", **method, "compound": truth.index, "tr_s": seconds.round(3)}))
    return pd.concat(tables, ignore_index=True)


def ln_k(truth, celsius, beta=250):
    """A long table, over the temperatures at which each compound's k is between 0.5 and 100."""
    tables = [
        pd.DataFrame(
            {
                "compound": truth.index,
                "temperature_c": t,
                "ln_k": ln_partition(abc_of(truth), t + 273.15) - np.log(beta),
            }
        )
        for t in celsius
    ]
    return pd.concat(tables).query("-0.7 < ln_k < 4.6").assign(phase="Rtx-5MS").reset_index(drop=True)


def alkanes(db):
    """The carbon numbers and A, B, C of the library's unbroken series on Rtx-5MS."""
    names = [f"{stem}ane" for stem in ("oct", "non", "dec", "undec", "dodec")]
    names += [f"{stem}decane" for stem in ("tri", "tetra", "penta", "hexa", "hepta")]
    found = db.query(names, phase="Rtx-5MS", source="stevenson2019").sort_values("tchar_c")
    return np.arange(8, 18), found[["A", "B", "C"]].to_numpy()


def found(report, truth):
    """The report's (Tchar, θ, C) in the order of the truth."""
    return to_characteristic(report.set_index("compound").loc[truth.index, ["A", "B", "C"]])


def left_out(frame):
    return {(row["run"], row["compound"]) for row in frame.attrs["residuals"] if row["left_out"]}


def notes(frame):
    return "\n".join(frame.attrs["notes"])


def contents(db, tmp_path):
    db.dump(path := tmp_path / f"dump{len(list(tmp_path.glob('dump*')))}")
    return path.read_bytes()

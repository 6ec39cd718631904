"""Small parameter tables for the curation tests."""

import numpy as np
import pandas as pd

METHOD = {"column": "Rtx-5MS 30 m x 0.25 mm x 0.25 um", "oven": "40 C, 10 C/min to 300 C", "inlet": "1.2 mL/min"}
METHOD |= {"outlet": "vacuum"}


def table(tchars, phase="Rtx-5MS", theta=30.0, c=10.0, **columns):
    """A row for each compound in ``tchars``, whose values are Tchar (°C) at β 250."""
    kelvin = np.array(list(tchars.values()), float) + 273.15
    b = kelvin**2 / theta + c * kelvin
    a = np.log(250) - b / kelvin - c * np.log(kelvin)
    return pd.DataFrame({"compound": list(tchars), "phase": phase, "A": a, "B": b, "C": c, **columns})


def add(db, source, tchars, *, approve=False, **options):
    """Import ``table(tchars)``. Returns the import's number and the entries' IDs by compound."""
    frame = db.import_parameters(table(tchars, **options), source=source, approve=approve)
    return frame.attrs["import"], dict(zip(frame["compound"], frame["entry"], strict=True))


def statuses(db):
    frame = db.query(status="all")
    return dict(zip(frame["entry"], frame["status"], strict=True))


def flags(db):
    frame = db.query(status="all")
    return {entry: text for entry, text in zip(frame["entry"], frame["flags"], strict=True) if text}


def dumped(db, folder):
    db.dump(folder / "state.dump")
    return (folder / "state.dump").read_bytes()

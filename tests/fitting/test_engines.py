"""Every fitting command's statements, on SQLite and on PostgreSQL."""

from pathlib import Path

from tests.postgres import empty_template, engine, lab, postgres, sqlite, target

__all__ = ["empty_template", "engine", "lab", "postgres", "sqlite", "target"]

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


def test_fit_calibrate_amend_and_refit(lab):
    number = lab.import_isothermal(EXAMPLES / "isothermal.csv", source="alkanes", approve=True).attrs["import"]
    indices = lab.import_indices(EXAMPLES / "indices.csv", source="indices", approve=True)
    assert lab.calibrate(EXAMPLES / "isothermal.csv", name="mine")["peaks"].item() == 22
    lab.amend(number, run="19-80C", holdup="1.65 min", reason="measured again")
    assert len(lab.refit(import_id=number, approve=True)) == 11
    assert set(lab.query(source="indices")["flags"]) == {"stale"}
    assert set(lab.refit(list(indices["entry"]), approve=True)["flags"]) == {""}
    lab.reject_calibration("mine", reason="a leak")
    assert list(lab.calibrations()["version"]) == [2]
    assert lab.verify().empty

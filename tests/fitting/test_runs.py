"""import runs and calibrate, on simulated runs."""

import io

import numpy as np
import pandas as pd
import pytest

import thermodb
from tests.fitting import simulation as sim
from thermodb import ThermodbError

TRUTH = sim.compounds()
UNSEEN = ["60 C (3 min), 7 C/min to 140 C (4 min), 18 C/min to 300 C (5 min)"]


def worst_error(db, table, **options):
    return db.compare(table, **options)["error_s"].abs().max()


@pytest.mark.parametrize(
    ("seed", "changes"),
    [(1, {}), (2, {"inlet": "1.2 mL/min"}), (3, {"inlet": "1 mL/min", "outlet": "vacuum", "gas": "H2"})],
)
def test_parameters_and_diameter_are_recovered(empty_db, seed, changes):
    truth = sim.compounds(12, seed)
    ovens = [*sim.RAMPS, "50 C, 20 C/min to 110 C (15 min), 20 C/min to 180 C (15 min), 20 C/min to 300 C"]
    table = sim.runs(truth, ovens, noise=0.02, seed=seed, diameter=0.24, **changes).sample(frac=0.9, random_state=seed)
    report = empty_db.import_runs(table, source="lab", approve=True)
    assert empty_db.show_calibration("lab")["diameter_mm"].item() == pytest.approx(0.24, abs=0.001)
    assert (np.abs(sim.found(report, truth) - truth.to_numpy()).max(axis=0) < [0.5, 0.3, 2.5]).all()
    assert worst_error(empty_db, sim.runs(truth, UNSEEN, noise=0, diameter=0.24, **changes), calibration="lab") < 0.3
    assert not report["left_out"].any()


def test_row_order_does_not_change_the_result(db, empty_db):
    table = sim.runs(TRUTH)
    one, other = (
        db.import_runs(table, source="lab"),
        empty_db.import_runs(table.sample(frac=1, random_state=0), source="lab"),
    )
    columns = ["entry", "compound", "A", "B", "C", "tchar_sd"]
    pd.testing.assert_frame_equal(one[columns], other[columns], check_exact=True)


def test_one_run_rests_on_the_prior_and_its_intervals_hold(empty_db):
    report = empty_db.import_runs(sim.runs(TRUTH, sim.RAMPS[2:3]), source="lab", approve=True)
    assert set(report["on_prior"]) == {"θ, C"} and report["flags"].str.contains("prior").all()
    assert empty_db.show_calibration("lab")["diameter_mm"].item() == 0.25
    compared = empty_db.compare(sim.runs(TRUTH), calibration="lab")
    assert compared["measured_s"].between(compared["low_s"], compared["high_s"]).mean() >= 0.9


def test_a_stated_holdup_time_leaves_the_diameter_nominal(empty_db):
    report = empty_db.import_runs(sim.runs(TRUTH, diameter=0.23, inlet="hold-up 1.3 min at 50 C"), source="lab")
    assert "stays nominal" in sim.notes(report)
    assert sim.found(report, TRUTH)[:, 0] == pytest.approx(TRUTH["tchar"], abs=0.2)


def test_measured_holdup_times_scale_the_flow_model(empty_db):
    table = sim.runs(TRUTH, sim.RAMPS[1:3], diameter=0.23)
    table["holdup_min"] = [sim.times(np.array([[-99.0, 0, 0]]), sim.keys(oven), 0.23)[0] / 60 for oven in table["oven"]]
    empty_db.import_runs(table, source="lab")
    assert empty_db.show_calibration("lab")["diameter_mm"].item() == pytest.approx(0.23, abs=1e-4)


def test_a_geometry_can_be_held(empty_db):
    empty_db.import_runs(sim.runs(TRUTH), source="first", approve=True)
    empty_db.calibrate(sim.runs(TRUTH, sim.RAMPS[1:3], diameter=0.26, beta=220), name="mine")
    others = sim.compounds(4, seed=5).rename(index=lambda name: f"other {name}")
    table = sim.runs(others, diameter=0.26, beta=220)
    held = empty_db.import_runs(table, source="held", calibration="mine")
    nominal = empty_db.import_runs(table, source="nominal", nominal=True)
    assert sim.found(held, others)[:, 0] == pytest.approx(others["tchar"], abs=0.5)
    assert (np.abs(sim.found(nominal, others)[:, 0] - others["tchar"]) > 0.5).all()
    assert list(empty_db.calibrations()["name"]) == ["first", "mine"]
    with pytest.raises(ThermodbError, match="not of"):
        empty_db.import_runs(table.assign(column="Rtx-5MS 15 m x 0.25 mm x 0.25 um"), source="x", calibration="mine")


def test_two_columns_of_one_phase_are_fitted_together(empty_db):
    thick = sim.runs(TRUTH, column="Rtx-5MS 20 m x 0.25 mm x 0.5 um", beta=130).assign(
        run=lambda t: "thick " + t["run"]
    )
    report = empty_db.import_runs(pd.concat([sim.runs(TRUTH), thick]), source="lab")
    first, second = sorted(empty_db.calibrations()["beta"])
    assert first / second == pytest.approx(130 / 250, rel=0.01)
    assert len(report) == len(TRUTH) and report["rms"].max() < 0.2


def test_an_outlier_is_named_left_out_and_kept(empty_db):
    table = sim.runs(TRUTH)
    table.loc[11, "tr_s"] += 30
    report = empty_db.import_runs(table, source="lab")
    assert sim.left_out(report) == {("r1", "analyte 0003")}
    assert "analyte 0003, run r1" in sim.notes(report) and "row 13" in sim.notes(report)
    flagged = report[report["flags"] == "outlier"].iloc[0]
    assert (flagged["compound"], flagged["used"], flagged["left_out"]) == ("analyte 0003", 4, 1)
    assert len(empty_db.show(flagged["entry"]).attrs["entries"][0]["provenance"]["observations"]) == 5
    kept = empty_db.import_runs(table, source="all", keep_outliers=True)
    assert not sim.left_out(kept) and kept["flags"].str.contains("poor-fit").sum() == 1


def test_a_dry_run_reports_the_same_and_a_repeat_adds_nothing(empty_db, tmp_path):
    table, before, picture = sim.runs(TRUTH), sim.contents(empty_db, tmp_path), io.BytesIO()
    stages = []
    dry = empty_db.import_runs(table, source="lab", dry_run=True, plot=picture, progress=stages.append)
    assert sim.contents(empty_db, tmp_path) == before
    assert picture.getvalue().startswith(b"\x89PNG") and "fitting" in stages
    pd.testing.assert_frame_equal(dry, empty_db.import_runs(table, source="lab"))
    after = sim.contents(empty_db, tmp_path)
    pd.testing.assert_frame_equal(dry, empty_db.import_runs(table, source="lab"))
    assert sim.contents(empty_db, tmp_path) == after


def test_the_report_compares_with_stored_entries(empty_db):
    first = empty_db.import_runs(sim.runs(TRUTH), source="first", nominal=True, approve=True)
    second = empty_db.import_runs(sim.runs(TRUTH.assign(tchar=TRUTH["tchar"] + 2)), source="second", nominal=True)
    assert list(second["stored_entry"]) == list(first["entry"])
    assert second["tchar_minus_stored"].tolist() == pytest.approx([2] * len(TRUTH), abs=0.1)


def changed(row, **values):
    def change(table):
        table.loc[row, list(values)] = list(values.values())
        return table

    return change


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (changed(4, tr_s=20.0), r"runs.csv, row 6: analyte 0004: .* not after the hold-up time"),
        (changed(4, tr_s=75.0), r"runs.csv, row 6: analyte 0004: .* not after the hold-up time"),
        (lambda table: table.rename(columns={"tr_s": "tr_min"}), r"runs.csv, row 2: .*seconds given as minutes"),
        (lambda table: table.assign(tr_s=table["tr_s"] / 60), r"runs.csv, row 2: .*minutes given as seconds"),
        (changed(4, compound="analyte 0001"), r"row 6: analyte 0001: run r0 already has this compound in row 3"),
        (lambda table: table.assign(oven=table["oven"].to_numpy()[::-1]), "no retention curve fits"),
        (lambda table: table.assign(holdup_min=80.0), "check its unit"),
    ],
)
def test_runs_that_cannot_be_fitted_are_refused(empty_db, tmp_path, spoil, message):
    before = sim.contents(empty_db, tmp_path)
    spoil(sim.runs(TRUTH)).to_csv(tmp_path / "runs.csv", index=False)
    with pytest.raises(ThermodbError, match=message):
        empty_db.import_runs(tmp_path / "runs.csv", source="lab")
    assert sim.contents(empty_db, tmp_path) == before


def test_faulty_rows_can_be_skipped(empty_db):
    report = empty_db.import_runs(changed(4, tr_s=20.0)(sim.runs(TRUTH)), source="lab", skip_invalid=True)
    assert report["used"].sum() == 39 and "Skipped" in sim.notes(report)


@pytest.fixture
def stored(empty_db):
    empty_db.import_runs(sim.runs(TRUTH, noise=0), source="lab", nominal=True, approve=True)
    return empty_db


@pytest.mark.parametrize("inlet", ["20 psig", "1 mL/min", "hold-up 1.3 min at 50 C"])
def test_one_run_calibrates_a_column(stored, inlet):
    target = {"diameter": 0.27, "beta": 225, "inlet": inlet, "outlet": "vacuum"}
    found = stored.calibrate(sim.runs(TRUTH, sim.RAMPS[2:3], **target), name="mine").iloc[0]
    assert found["beta"] == pytest.approx(225, rel=0.01)
    assert found["diameter_mm"] == pytest.approx(0.25 if "hold-up" in inlet else 0.27, rel=0.005)
    assert worst_error(stored, sim.runs(TRUTH, UNSEEN, noise=0, **target), calibration="mine") < 0.6


def test_widths_give_efficiency_and_extra_variance(stored):
    table = sim.runs(TRUTH, sim.RAMPS[::2], noise=0)
    ideal = 0.9 * stored.compare(table)["predicted_wh_s"] ** 2 / (8 * np.log(2))
    found = stored.calibrate(table.assign(wh_s=np.sqrt(8 * np.log(2) * (ideal / 0.7 + 0.04))), name="mine").iloc[0]
    assert (found["efficiency"], found["extra_variance_s2"]) == pytest.approx((0.7, 0.04), rel=0.02)


@pytest.mark.parametrize("ovens", [sim.RAMPS[2:3], sim.RAMPS])
@pytest.mark.parametrize("probe", [0, 3, 7])
def test_a_probe_that_disagrees_is_named(stored, ovens, probe):
    shifted = TRUTH.assign(tchar=TRUTH["tchar"] + 5 * (np.arange(8) == probe))
    found = stored.calibrate(sim.runs(shifted, ovens, diameter=0.26), name="mine")
    assert {name for _, name in sim.left_out(found)} == {TRUTH.index[probe]}
    assert f"The probe {TRUTH.index[probe]} disagrees" in sim.notes(found)
    assert found["diameter_mm"].item() == pytest.approx(0.26, rel=0.005)


def test_calibrations_are_versions(stored):
    first, second = sim.runs(TRUTH, sim.RAMPS[2:3], diameter=0.26), sim.runs(TRUTH, sim.RAMPS[2:3], diameter=0.27)
    assert stored.calibrate(first, name="mine", dry_run=True).attrs["import"] is None
    assert [stored.calibrate(table, name="mine")["version"].item() for table in (first, first, second)] == [1, 1, 2]
    assert list(stored.calibrations(everything=True)["status"]) == ["superseded", "current"]
    method = thermodb.Method(**sim.keys(sim.RAMPS[2]))
    stored.reject_calibration("mine", reason="a leak")
    assert list(stored.calibrations(everything=True)["status"]) == ["current", "rejected"]
    assert stored.predict(None, method, calibration="mine")["tr_min"].tolist() == pytest.approx(
        first["tr_s"] / 60, abs=0.01
    )
    assert "a leak" in sim.notes(stored.show_calibration("mine@2"))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda table: table.assign(compound="x" + table["compound"]), "no peak has a stored entry"),
        (lambda table: table.rename(columns={"tr_s": "tr_min"}), "seconds given as minutes"),
        (lambda table: table.assign(compound=table["compound"].to_numpy()[::-1]), "no real column gives these times"),
        (lambda table: pd.concat([table, table.assign(run="b", column="DB-1 5 m x 0.1 mm x 0.1 um")]), "one column"),
    ],
)
def test_runs_that_cannot_calibrate_are_refused(stored, spoil, message):
    with pytest.raises(ThermodbError, match=message):
        stored.calibrate(spoil(sim.runs(TRUTH, sim.RAMPS[2:3])), name="mine")
    assert stored.calibrations().empty

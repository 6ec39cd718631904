"""import isothermal, on simulated data."""

import numpy as np
import pandas as pd
import pytest

from tests.fitting import simulation as sim
from thermodb import ThermodbError
from thermodb.physics.retention import ln_partition

TRUTH = sim.compounds(4)
CELSIUS = range(40, 260, 15)


def assert_recovered(report, truth=TRUTH, within=(0.1, 0.15, 1.5)):
    assert (np.abs(sim.found(report, truth) - truth.to_numpy()).max(axis=0) < within).all()


@pytest.mark.parametrize("seed", range(3))
def test_noisy_ln_k_gives_the_parameters_within_their_errors(empty_db, seed):
    truth = sim.compounds(10, seed)
    table = sim.ln_k(truth, CELSIUS, beta=125)
    table["ln_k"] += np.random.default_rng(seed).normal(0, 0.003, len(table))
    report = empty_db.import_isothermal(table, source="lab", beta=125)
    errors = report.set_index("compound").loc[truth.index, ["tchar_sd", "theta_sd", "C_sd"]].to_numpy()
    assert (np.abs(sim.found(report, truth) - truth.to_numpy()) < 4 * errors).all()
    assert errors[:, 0].max() < 0.3


@pytest.mark.parametrize(("header", "convert"), [("k", np.exp), ("log_k", lambda ln_k: ln_k / np.log(10))])
def test_k_and_log_k(empty_db, header, convert):
    table = sim.ln_k(TRUTH, CELSIUS)
    assert_recovered(
        empty_db.import_isothermal(table.assign(**{header: convert(table.pop("ln_k"))}), source="lab", beta=250)
    )


def test_a_wide_table(empty_db):
    wide = sim.ln_k(TRUTH, CELSIUS).pivot(index="temperature_c", columns="compound", values="ln_k").reset_index()
    assert_recovered(empty_db.import_isothermal(wide, source="lab", beta=250, phase="Rtx-5MS", values="ln_k"))


def test_times_with_a_holdup_time_need_no_method(empty_db):
    table = sim.ln_k(TRUTH, CELSIUS).assign(holdup_min=lambda t: 1 + t["temperature_c"] / 500)
    table["tr_min"] = table["holdup_min"] * (1 + np.exp(table.pop("ln_k")))
    assert_recovered(empty_db.import_isothermal(table, source="lab", beta=250))


def isothermal_runs(truth, **changes):
    table = sim.runs(truth, [f"{celsius} C" for celsius in CELSIUS], noise=0, **changes)
    return table.query("130 < tr_s < 5000")


def test_the_flow_model_gives_the_holdup_time(empty_db):
    report = empty_db.import_isothermal(isothermal_runs(TRUTH), source="lab")
    assert_recovered(report)
    assert "flow model" in sim.notes(report)


def test_three_homologues_give_the_holdup_time(empty_db):
    names = ["member a", "member b", "member c"]
    abc = np.array([-60.0, 6700, 8]) + np.outer(range(3), [-0.9, 560, 0])
    table = pd.concat(
        pd.DataFrame(
            {"compound": names, "temperature_c": t, "tr_s": 70 * (1 + np.exp(ln_partition(abc, t + 273.15)) / 250)}
        )
        for t in (60, 80, 100)
    )
    report = empty_db.import_isothermal(table, source="lab", phase="DB-1", beta=250, homologues=names)
    assert "hold-up time of 1.167 min" in sim.notes(report)
    assert ln_partition(report[["A", "B", "C"]], 353.15) == pytest.approx(ln_partition(abc, 353.15), abs=0.002)
    with pytest.raises(ThermodbError, match="row 2: run 60 C has no hold-up time"):
        empty_db.import_isothermal(table, source="other", phase="DB-1", beta=250)


def test_snows_alkanes_give_about_his_measured_holdup_times(empty_db, published):
    table = pd.read_csv(published / "snow_isothermal.csv").drop(columns="holdup_min")
    empty_db.import_isothermal(table, source="snow")
    assert empty_db.show_calibration("snow")["diameter_mm"].item() == pytest.approx(0.25 / 1.029**0.5, rel=0.025)


def test_relative_retention_leans_on_the_stored_reference(db):
    reference = db.query("dodecane", phase="Rtx-5MS").iloc[0]
    table = sim.ln_k(TRUTH, CELSIUS, beta=250)
    ln_reference = ln_partition(reference[["A", "B", "C"]].to_numpy(float), table["temperature_c"] + 273.15) - np.log(
        250
    )
    table["relative"] = np.exp(table.pop("ln_k") - ln_reference)
    report = db.import_isothermal(table, source="lab", relative_to="dodecane")
    assert_recovered(report)
    assert report["tchar_sd"].min() > 0.5
    assert reference["entry"] in db.show(report["entry"][0])["value"].astype(str).str.cat()
    with pytest.raises(ThermodbError, match="row 2: the reference is not stored"):
        db.import_isothermal(table, source="other", relative_to="no such thing")


def test_a_wrong_value_is_left_out(empty_db):
    table = sim.ln_k(TRUTH, CELSIUS)
    table.loc[9, "ln_k"] += 0.5
    report = empty_db.import_isothermal(table, source="lab", beta=250)
    assert [row["row"] for row in report.attrs["residuals"] if row["left_out"]] == [11]
    assert_recovered(report)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: t.assign(oven=t["oven"].to_numpy()[::-1]), "benzene: retention rises with temperature"),
        (
            lambda t: t.assign(tr_min=t["tr_min"].where(t.index != 2, 1.5)),
            "row 4.* is not after the hold-up",
        ),
        (lambda t: t.assign(tr_min=t["tr_min"] * 60), "seconds given as minutes"),
    ],
)
def test_data_that_cannot_be_fitted_are_refused(empty_db, published, tmp_path, spoil, message):
    before = sim.contents(empty_db, tmp_path)
    with pytest.raises(ThermodbError, match=message):
        empty_db.import_isothermal(spoil(pd.read_csv(published / "snow_isothermal.csv")), source="lab")
    assert sim.contents(empty_db, tmp_path) == before

"""Decisions that reach fitted entries: what leaned on them and what replaces them."""

import pandas as pd
import pytest

from tests.curation.tables import METHOD, add, flags, statuses


@pytest.fixture
def alkanes(lab):
    return add(lab, "alkanes", {"nonane": 89.2, "decane": 108.0, "undecane": 125.5, "dodecane": 141.9}, approve=True)[1]


def stale(db):
    findings = db.audit()
    found = findings[findings["rule"] == "stale"]
    assert set(found["entry"]) == set(db.query().query("flags.str.contains('stale')")["entry"])
    return dict(zip(found["entry"], found["detail"], strict=True))


def runs(db, compounds, renamed=None):
    """Runs at three heating rates in which the stored entries elute as predicted."""
    methods = [METHOD | {"gas": "He", "oven": f"40 C, {rate} C/min to 300 C"} for rate in (5, 10, 20)]
    peaks = [db.predict(compounds, m)[["compound", "tr_min"]].assign(run=f"r{n}", **m) for n, m in enumerate(methods)]
    return pd.concat(peaks).replace({"compound": renamed or {}})


def test_an_entry_is_stale_while_its_alkane_is_rejected(lab, alkanes):
    index = {"compound": "analyte", "phase": "Rtx-5MS", "ri": 1050, "ri_kind": "kovats", "oven": "100 C"}
    code = lab.import_indices(pd.DataFrame([index]), source="indices", approve=True)["entry"].item()
    assert stale(lab) == {}
    assert "1 entry stale" in " ".join(lab.reject(alkanes["decane"], reason="wrong peak").attrs["notes"])
    assert "stale" in flags(lab)[code]
    assert f"rejected entry {alkanes['decane']} (decane)" in stale(lab)[code]
    lab.approve(alkanes["decane"])
    assert stale(lab) == {}


def test_an_entry_is_stale_while_its_calibration_is_superseded_or_lacks_a_probe(lab, alkanes):
    probes = runs(lab, list(alkanes))
    lab.calibrate(probes, name="gc1")
    sample = runs(lab, ["decane"], {"decane": "analyte"})
    code = lab.import_runs(sample, source="sample", calibration="gc1", approve=True)["entry"].item()
    assert stale(lab) == {}
    lab.calibrate(probes[probes["run"] != "r0"], name="gc1")
    assert "superseded calibration gc1@1" in stale(lab)[code]
    lab.withdraw(int(lab.history(kind="import")["record"].iloc[-1]), reason="wrong day")
    assert stale(lab) == {}
    assert lab.history("gc1@1")["action"].tolist() == ["add", "supersede", "restore"]
    lab.reject(alkanes["nonane"], reason="wrong peak")
    assert f"made with rejected entry {alkanes['nonane']}" in stale(lab)[code]


def test_a_refit_replaces_a_stale_entry_and_can_be_withdrawn(lab, alkanes):
    fitted = lab.import_runs(runs(lab, ["decane"], {"decane": "analyte"}), source="s", nominal=True, approve=True)
    number, old = fitted.attrs["import"], fitted["entry"].item()
    time = runs(lab, ["decane"])["tr_min"].iloc[0] + 0.002
    lab.amend(number, run="r0", peak="analyte", time=f"{time:.4f} min", reason="reintegrated")
    assert "superseded observation" in stale(lab)[old]
    refit = lab.refit(old)
    new = refit["entry"].item()
    assert lab.review()["competitors"].item().startswith(f"replaces {old}")
    lab.approve(new)
    assert (statuses(lab)[old], stale(lab)) == ("superseded", {})
    lab.withdraw(refit.attrs["import"], reason="not better")
    assert list(stale(lab)) == [old]
    assert (statuses(lab)[old], statuses(lab)[new]) == ("approved", "rejected")
    lab.refit(old, approve=True)
    lab.withdraw(number, reason="the wrong sample")
    assert set(lab.query()["entry"]) == set(alkanes.values())
    assert lab.verify().empty


@pytest.mark.parametrize("approve_first", [False, True])
@pytest.mark.parametrize("refit_the_refit", [False, True])
def test_withdrawing_the_second_of_two_refits_restores_the_state_before_it(
    lab, alkanes, approve_first, refit_the_refit
):
    peaks = runs(lab, ["decane"], {"decane": "analyte"})
    original = lab.import_runs(peaks, source="s", nominal=True, approve=True)["entry"].item()
    first = lab.refit(original, exclude_runs=["r0"])["entry"].item()
    second = lab.refit(first if refit_the_refit else original, exclude_runs=["r1"])
    if approve_first:
        lab.approve(first)
    before = statuses(lab)
    lab.approve(import_id=second.attrs["import"])
    lab.withdraw(second.attrs["import"], reason="not better")
    assert statuses(lab) == before | {second["entry"].item(): "rejected"}

"""``import parameters``."""

import math

import pandas as pd
import pytest

from tests.library.tables import record, table
from thermodb.errors import InputError

R = 8.314462618


def test_every_form_gives_the_same_entry(empty_db):
    tchar, theta, cp, beta, t0 = 400.0, 30.0, 80.0, 125.0, 363.15
    enthalpy = -R * tchar**2 / theta
    entropy = enthalpy / tchar + R * math.log(beta)
    forms = {
        "characteristic": {"Tchar [C]": tchar - 273.15, "theta [K]": theta, "dCp [J/mol/K]": cp},
        "thermodynamic": {
            "dH [kJ/mol]": (enthalpy + cp * (t0 - tchar)) / 1e3,
            "dS [J/mol/K]": entropy + cp * math.log(t0 / tchar),
            "dCp [J/mol/K]": cp,
        },
    }
    for source, values in forms.items():
        rows = pd.DataFrame([{"compound": "decane", **values}])
        empty_db.import_parameters(rows, source=source, phase="DB-1", beta=beta, tref="90 C", approve=True)
    found = empty_db.query(beta=beta)
    assert found["tchar_c"].tolist() == pytest.approx([tchar - 273.15] * 2, abs=1e-6)
    assert found["theta_c"].tolist() == pytest.approx([theta] * 2, abs=1e-6)
    assert found["C"].tolist() == pytest.approx([cp / R] * 2)


def test_the_same_file_adds_nothing_unless_it_was_withdrawn(lab):
    rows = table("one", "two")
    first = lab.import_parameters(rows, source="lab")
    again = lab.import_parameters(rows, source="Lab")
    assert again["entry"].tolist() == first["entry"].tolist() and again.attrs["import"] is None
    assert "Nothing was added" in again.attrs["notes"][0]
    longer = lab.import_parameters(table("one", "two", "three"), source="lab")
    assert longer.attrs["added"] == 1 and len(lab.query(status="all")) == 3

    lab.withdraw(first.attrs["import"], reason="wrong column")
    renewed = lab.import_parameters(rows, source="lab", approve=True)
    assert set(renewed["entry"]).isdisjoint(first["entry"]) and set(renewed["status"]) == {"approved"}
    assert lab.import_parameters(rows, source="lab").attrs["added"] == 0


def test_a_rejected_entry_is_not_revived_by_importing_it_again(empty_db):
    code = empty_db.import_parameters(table("one"), source="lab")["entry"][0]
    empty_db.reject(code, reason="wrong peak")
    stored = empty_db.import_parameters(table("one", "two"), source="lab", approve=True)
    assert stored["status"].tolist() == ["rejected", "approved"]


def test_codes_do_not_depend_on_the_database(db, empty_db):
    rows = table("n-Decane", "something new", phase="db 1")
    codes = [database.import_parameters(rows, source="lab")["entry"].tolist() for database in (db, empty_db)]
    assert codes[0] == codes[1] and len(set(codes[0])) == 2


def test_a_dry_run_shows_the_entries_and_stores_nothing(db, db_path):
    before = db_path.read_bytes()
    preview = db.import_parameters(table("one", phase="Mystery-9"), source="lab", dry_run=True)
    assert db_path.read_bytes() == before and preview.attrs["import"] is None
    assert any("New phase Mystery-9" in note for note in preview.attrs["notes"])
    pd.testing.assert_frame_equal(preview, db.import_parameters(table("one", phase="Mystery-9"), source="lab"))


def test_the_readers_faults_and_the_databases_are_listed_together(empty_db):
    rows = table("one", ("two", "50-00-1"), "three", "four", gas=["He", "He", "krypton", "helium"])
    rows = rows.astype({"A": object})
    rows.loc[0, "A"] = "abc"
    with pytest.raises(InputError) as refusal:
        empty_db.import_parameters(rows, source="lab")
    assert [problem.row for problem in refusal.value.problems] == [2, 3, 4]
    kept = empty_db.import_parameters(rows, source="lab", skip_invalid=True)
    assert kept[["compound", "gas"]].to_numpy().tolist() == [["four", "He"]]
    with pytest.raises(InputError, match="check digit"):
        empty_db.import_parameters(table(("two", "50-00-1")), source="lab", skip_invalid=True)
    with pytest.raises(InputError, match="source"):
        empty_db.import_parameters(table("one"), source=" ")


def test_what_a_source_leaves_out_is_assumed_and_marked(empty_db):
    code = empty_db.import_parameters(table("one", first=400.0), source="lab")["entry"][0]
    story = empty_db.show(code).attrs["entries"][0]["provenance"]
    assert story["uncertainty"]["assumed"] and story["uncertainty"]["tchar_sd_k"] > 0
    assert story["range"]["assumed"] and story["range"]["t_min_k"] < 400 < story["range"]["t_max_k"]
    assert story["file"]["row"] == 2


@pytest.mark.parametrize("fixture", ["db", "empty_db"])
def test_retentiondata_imports_in_one_command(fixture, request, outside):
    database, file = request.getfixturevalue(fixture), outside / "retentiondata" / "database_all.csv"
    theirs, stored = pd.read_csv(file), database.import_parameters(file, source="retentiondata")
    assert len(stored) == len(theirs) == 1872
    assert stored["source"].tolist() == theirs["Source"].tolist()
    assert stored["B"].tolist() == pytest.approx(theirs["B"].tolist(), rel=1e-14)
    assert stored["flags"].str.contains("source-flag").tolist() == (theirs["flag"] != "String[]").tolist()
    compounds = stored["compound"].groupby(theirs["Name"].str.lower()).first()
    assert compounds["chlorbenzol"] == compounds["chlorobenzene"] and compounds["decan"] == compounds["decane"]
    apart = ["farnesol a", "farnesol b", "(e)-alpha-santalol", "(z)-alpha-santalol", "cinnamyl alcohol"]
    assert compounds[[*apart, "cinnamyl alcohol a"]].nunique() == 6
    assert record(database, "phase", "Supelcowax")["family"] == "PEG"
    assert len(database.query(source="retentiondata", status="all")) == 1872


def test_the_command(cli, tmp_path):
    table("decane", "undecane").to_csv(file := tmp_path / "mine.csv", index=False)
    rows = cli("import", "parameters", file, "--source", "mine", "--gas", "hydrogen", "--format", "csv").table()
    assert [(row["gas"], row["status"], row["source"]) for row in rows] == [("H2", "proposed", "mine")] * 2
    assert cli("import", "parameters", file).exit_code == 2
    missing = cli("import", "parameters", tmp_path / "absent.csv", "--source", "mine")
    assert missing.exit_code == 1 and "no such file" in missing.stderr

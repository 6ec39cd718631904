"""Listing, adding, editing, aliasing and merging, on both engines."""

import pytest

from tests.library.tables import record, table
from thermodb.errors import InputError, NotFoundError

SIZE = "DB-1 30 m x 0.25 mm x 0.25 um"
NEON = {"viscosity_upa_s": 29.4, "exponent": 0.68, "molar_mass": 20.18, "diffusion_volume": 5.98}


def test_a_compound_is_added_edited_and_aliased_with_its_history(lab):
    added = lab.add("compound", "fraction 2", reason="from the column").iloc[0]
    assert (added["compound"], added["classes"], added["entries"]) == ("fraction 2", "", 0)
    lab.edit("compound", "fraction 2", name="linalool", cas="78-70-6", reason="identified by MS")
    lab.alias("compound", "78-70-6", "LIN")
    found = record(lab, "compound", "lin")
    assert (found["formula"], found["classes"], found["aliases"]) == ("C10H18O", "alcohol;alkene", "fraction 2; LIN")
    lab.alias("compound", "linalool", "fraction 2", remove=True)
    with pytest.raises(NotFoundError):
        lab.catalogue("compound", "fraction 2")
    assert {"from the column", "identified by MS"} <= set(lab.history("linalool")["why"])
    lab.edit("compound", "linalool", cas="", smiles="CCCCO")
    found = record(lab, "compound", "linalool")
    assert (found["cas"], found["formula"], found["origin"]) == (None, "C4H10O", "set by a curator")


def test_merging_compounds_keeps_every_entry_name_and_number(lab):
    first = lab.import_parameters(table("peak one", "other"), source="a", approve=True)["entry"]
    second = lab.import_parameters(table(("octanal", "124-13-0"), first=381), source="b", approve=True)["entry"]
    lab.pin(first[0])
    lab.pin(second[0])
    before = lab.history()["when"].max()
    merged = lab.merge("compound", "octanal", "peak one", reason="the same").iloc[0]
    assert (merged["cas"], merged["formula"], merged["entries"]) == ("124-13-0", "C8H16O", 2)
    for name in ("octanal", "124-13-0", "peak one"):
        assert lab.query(name).set_index("entry")["pinned"].to_dict() == {first[0]: True, second[0]: False}
    assert lab.query("octanal", as_of=before)["entry"].tolist() == [second[0]]
    assert lab.import_parameters(table(("octanal", "124-13-0"), first=381, gas=None), source="b").attrs["added"] == 0

    lab.add("compound", "decanal")
    with pytest.raises(InputError, match="different molecules"):
        lab.merge("compound", "peak one", "decanal")
    lab.merge("compound", "peak one", "decanal", force=True)
    assert record(lab, "compound", "124-13-0")["cas"] == "112-31-2" and len(lab.query("octanal")) == 2
    assert lab.catalogue("compound")["compound"].tolist() == ["decanal", "other"] and lab.verify().empty


def test_phases_sources_columns_and_gases_merge_too(lab):
    lab.add("gas", "Ne", **NEON)
    lab.add("gas", "neon 5.0", **NEON)
    lab.add("column", "bench", size=SIZE, instrument="GC 2")
    rows = table("one", phase="DB one", gas="neon 5.0", column=SIZE.replace("DB-1", "DB one"))
    lab.import_parameters(rows, source="smtih", approve=True)
    lab.add("source", "smith", citation="Smith's notebook")
    for kind, duplicate, into in [
        ("phase", "DB one", "DB-1"),
        ("source", "smtih", "smith"),
        ("gas", "neon 5.0", "Ne"),
        ("column", SIZE.replace("DB-1", "DB one"), "bench"),
    ]:
        assert lab.merge(kind, duplicate, into)["entries"].tolist() == [1]
        assert record(lab, kind, duplicate)[kind] == into
    assert lab.query()[["phase", "source", "gas"]].to_numpy().tolist() == [["DB-1", "smith", "Ne"]]
    assert lab.verify().empty


def test_a_phase_in_a_family_can_be_predicted_on_and_so_can_a_new_gas(db):
    added = db.add("phase", "House-5", family="DB-5", max_temperature="310 C").iloc[0]
    assert (added["family"], added["interchangeable"], added["max_temperature_c"]) == ("5% diphenyl", True, 310)
    assert not db.add("phase", "House-IL", family="Ionic liquid").iloc[0]["interchangeable"]
    db.add("gas", "Ne", **NEON)
    method = {"column": SIZE.replace("DB-1", "House-5"), "oven": "100 C", "inlet": "100 kPag", "outlet": "ambient"}
    helium, neon = (db.predict("decane", method | {"gas": gas}).iloc[0] for gas in ("He", "Ne"))
    assert "borrowed" in neon["flags"]
    assert neon["tr_min"] / helium["tr_min"] == pytest.approx(29.4 / 18.63, rel=0.01)


@pytest.mark.parametrize(
    ("verb", "arguments", "fields", "words"),
    [
        ("add", ("compound", "N-Decane"), {}, "already names the compound decane"),
        ("add", ("compound", "decyl hydride"), {"cas": "124-18-5"}, "is stored as decane"),
        ("add", ("compound", "x"), {"cas": "124-18-6"}, "check digit"),
        ("add", ("compound", "x"), {"formula": "ten carbons"}, "formula"),
        ("add", ("compound", "x"), {"colour": "red"}, "no such field"),
        ("add", ("phase", "db1"), {}, "already names the phase DB-1"),
        ("add", ("phase", "x"), {"max_temperature": "300"}, "max_temperature"),
        ("add", ("gas", "Ne"), {"viscosity_upa_s": 29.4}, "give a number"),
        ("add", ("gas", "Ne"), NEON | {"viscosity_upa_s": float("nan")}, "viscosity_upa_s"),
        ("add", ("column", "bench"), {}, "size"),
        ("add", ("source", "a\0b"), {}, "printable"),
        ("add", ("colour", "red"), {}, "kind"),
        ("edit", ("compound", "decane"), {"cas": "112-40-3"}, "belongs to dodecane"),
        ("edit", ("compound", "decane"), {"cas": "64-17-5"}, "another molecule"),
        ("edit", ("compound", "decane"), {"formula": "C10H20"}, "is not that of"),
        ("edit", ("compound", "decane"), {"name": "nonane"}, "merge the two"),
        ("edit", ("compound", "decane"), {}, "give a field"),
        ("edit", ("gas", "helium"), {"exponent": 0.7}, "built into the model"),
        ("edit", ("column", "HP-1 25 m x 0.32 mm x 0.52 um"), {"size": SIZE}, "never changes"),
        ("alias", ("compound", "decane", "111-84-2"), {}, "already names the compound nonane"),
        ("alias", ("phase", "DB-1", "db 1"), {"remove": True}, "own name"),
        ("merge", ("compound", "decane", "n-decane"), {}, "same compound already"),
        ("merge", ("phase", "DB-1", "DB-5"), {}, "different families"),
        ("merge", ("gas", "He", "H2"), {"force": True}, "built into the model"),
    ],
)
def test_refusals_change_nothing(db, db_path, verb, arguments, fields, words):
    before = db_path.read_bytes()
    with pytest.raises(InputError, match=words):
        getattr(db, verb)(*arguments, **fields)
    assert db_path.read_bytes() == before


def test_the_commands(cli):
    assert cli("source", "add", "lab", "--citation", "[b]=Our lab").exit_code == 0
    assert cli("source", "edit", "lab", "--name", "lab2026", "--licence", "CC0").exit_code == 0
    (row,) = cli("source", "list", "--search", "our LAB", "--format", "csv").table()
    assert (row["source"], row["citation"], row["licence"], row["aliases"]) == ("lab2026", "[b]=Our lab", "CC0", "lab")
    assert cli("phase", "alias", "DB-1", "methylsilicone").exit_code == 0
    (row,) = cli("phase", "edit", "methylsilicone", "--not-interchangeable", "--format", "csv").table()
    assert (row["phase"], row["interchangeable"], row["family"]) == ("DB-1", "False", "100% dimethyl")
    unknown = cli("compound", "merge", "decan", "decane")
    assert unknown.exit_code == 1 and "near matches: decane" in unknown.stderr

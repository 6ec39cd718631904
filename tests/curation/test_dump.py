import hashlib
import json
from pathlib import Path

import pytest

import thermodb
from tests.curation.tables import add, dumped
from tests.postgres import execute, raw
from thermodb import ThermodbError
from thermodb.store import models


@pytest.fixture(scope="module")
def lived_in(tmp_path_factory):
    """The dump of a database with the library, links to later rows, and awkward text and numbers."""
    folder = tmp_path_factory.mktemp("dump")
    with thermodb.init(folder / "lived.db", user="Zoë 王") as db:
        _, first = add(db, "a", {"analyte 'α'": 100 + 1e-13}, c=-0.0)
        number, second = add(db, "b", {"analyte 'α'": 101, "decane": 140}, approve=True)
        db.supersede(second["analyte 'α'"], by=first["analyte 'α'"], reason='two\r\nlines\u2028 "quoted" \\ %s 😀')
        db.acknowledge(second["decane"], reason="known")
        db.withdraw(number, reason="wrong file")
        db.dump(folder / "lived.dump")
    return folder / "lived.dump"


def test_dump_restore_dump_is_identical(engine, lived_in, run_cli, tmp_path):
    """The first dump is from SQLite. What an engine gives back, SQLite therefore takes too."""
    target = engine.new()
    assert run_cli("--db", target, "restore", lived_in).exit_code == 0
    assert run_cli("--db", target, "dump", tmp_path / "again.dump").exit_code == 0
    assert (tmp_path / "again.dump").read_bytes() == lived_in.read_bytes()
    with thermodb.connect(target) as db, thermodb.connect(lived_in.with_name("lived.db")) as original:
        assert db.history().equals(original.history())
        assert db.verify().empty
        assert add(db, "later", {"nonane": 89})[0] is not None


def test_a_database_made_on_postgresql_moves_to_sqlite(postgres, empty_db, tmp_path):
    with thermodb.init(postgres.new()) as db:
        add(db, "a", {"analyte": 100}, c=-0.0, approve=True)
        first = dumped(db, tmp_path)
    empty_db.restore(tmp_path / "state.dump")
    assert dumped(empty_db, tmp_path) == first


def test_restore_fills_an_empty_database_but_never_overwrites_work(lab, lived_in, tmp_path):
    windows = tmp_path / "windows.dump"
    windows.write_bytes(b"\xef\xbb\xbf" + lived_in.read_bytes().replace(b"\n", b"\r\n"))
    lab.restore(windows)
    with pytest.raises(ThermodbError, match="already holds data"):
        lab.restore(lived_in)
    assert dumped(lab, tmp_path) == lived_in.read_bytes()


def sealed(lines):
    body = b"".join(lines[:-1])
    return body + json.dumps({"sha256": hashlib.sha256(body).hexdigest()}, separators=(",", ":")).encode() + b"\n"


def test_a_faulty_dump_is_refused_and_leaves_nothing(engine, lab, run_cli, tmp_path):
    add(lab, "a", {"decane": 108})
    whole, target = dumped(lab, tmp_path), engine.new()
    lines = whole.splitlines(keepends=True)
    for content, message in [
        (b"", "not a thermodb dump"),
        (b"compound,A,B,C\n", "not a thermodb dump"),
        (whole[: len(whole) // 2], "incomplete"),
        (b"".join(lines[:-1]), "incomplete"),
        (whole.replace(b"decane", b"octane"), "checksum does not match"),
        (whole.replace(b'"version":1', b'"version":2'), "newer"),
        (whole.replace(b'"schema":"0', b'"schema":"9'), "newer"),
        (sealed([*lines[:-1], b"[1]\n", lines[-1]]), f"row {len(lines)}"),
        (sealed([line for line in lines if b'"C10H22"' not in line]), "compound"),
    ]:
        (tmp_path / "faulty.dump").write_bytes(content)
        outcome = run_cli("--db", target, "restore", tmp_path / "faulty.dump")
        assert outcome.exit_code == 1 and message in outcome.stderr
    assert "cannot be read" in run_cli("--db", target, "restore", tmp_path / "absent").stderr
    thermodb.init(target, empty=True).close()
    with thermodb.connect(target) as empty:
        before = dumped(empty, tmp_path)
        with pytest.raises(ThermodbError, match="compound"):
            empty.restore(tmp_path / "faulty.dump")
        assert dumped(empty, tmp_path) == before


def test_a_dump_never_replaces_a_database(db, db_path, tmp_path):
    for file, message in ((db_path, "is a database"), (tmp_path, "not a regular file"), (tmp_path / "a/b", "written")):
        with pytest.raises(ThermodbError, match=message):
            db.dump(file)
    assert list(tmp_path.iterdir()) == [db_path]


def test_verify_reports_edits_behind_thermodb_s_back(lab, target, run_cli):
    _, codes = add(lab, "ours", {"decane": 108}, c=-1.0)
    add(lab, "ours", {"undecane": 125}, c=-1.0)
    lab.approve(codes["decane"])
    lab.pin(codes["decane"])
    assert run_cli("--db", target, "verify").exit_code == 0
    execute(target, "UPDATE entry SET a = a + 0.001, status = 'rejected' WHERE id = 1")
    execute(target, "DELETE FROM finding WHERE id = 1")
    with raw(target) as connection:
        connection.execute(models.import_file.update().where(models.import_file.c.id == 1).values(content=b"other"))
    assert lab.verify()["check"].tolist() == ["links", "files", "values", "decisions", "history"]
    assert run_cli("--db", target, "verify").exit_code == 1
    execute(target, "ALTER TABLE entry DROP COLUMN rms")
    assert lab.verify()["detail"].tolist() == ["lacks the columns rms"]


@pytest.mark.parametrize("file", sorted(Path(__file__).parent.glob("*.dump")), ids=lambda file: file.stem)
def test_the_dump_of_every_released_format_restores(lab, file):
    lab.restore(file)
    assert lab.verify().empty
    assert set(lab.query(status="all")["status"]) == {"approved", "proposed", "rejected", "superseded"}
    assert "wrong column" in lab.history()["why"].tolist()

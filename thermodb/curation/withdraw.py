"""Taking back an import. Its rows stay, so that history and earlier dates still show them."""

from typing import Any

import sqlalchemy as sa

from thermodb.curation.audit import audit_entries
from thermodb.curation.findings import LIVE
from thermodb.curation.review import entry_rows, pin, set_status
from thermodb.errors import InputError, NotFoundError
from thermodb.store import models
from thermodb.store.writer import Writer, batches


def find_import(connection: sa.Connection, number: int | str) -> sa.Row[Any]:
    imports, text = models.imports.c, str(number).strip()
    if text.isdecimal() and len(text) < 10:
        row = connection.execute(sa.select(models.imports).where(imports.id == int(text))).first()
        if row:
            return row
    raise NotFoundError(f"there is no import {text[:50]!r}: 'thermodb history' lists them by number", "import")


def withdraw(writer: Writer, import_id: int, why: str) -> tuple[list[int], list[str]]:
    """Reject the entries and calibrations of an import and its refits, and bring back whatever they replaced.

    Returns the entries whose status changed, and notes.
    """
    imports, withdrawn = models.imports.c, {"status": "withdrawn"}
    if not writer.update(models.imports, [import_id], withdrawn, "withdraw", why):
        raise InputError(f"import {import_id} is already withdrawn")
    why = f"import {import_id} was withdrawn: {why}"
    fits = writer.connection.execute(sa.select(imports.id, imports.options).where(imports.kind == "refit"))
    refits = [number for number, options in fits if options.get("evidence") == import_id]
    refits = writer.update(models.imports, refits, withdrawn, "withdraw", why)
    own = [row for row in entry_rows(writer.connection, [import_id, *refits], by="import_id") if row.status in LIVE]
    changed = set_status(writer, [row.id for row in own], "rejected", why)
    restored = _restore_entries(writer, [row for row in own if row.status == "approved"], why)
    also = f" with its refits ({', '.join(map(str, refits))})" if refits else ""
    notes = [f"Withdrew import {import_id}{also}. Entries rejected: {len(changed)}."]
    if restored:
        notes.append(f"Entries that they had replaced, now restored: {len(restored)}.")
    for number in (import_id, *refits):
        notes += _reject_calibrations(writer, number, why)
    audit_entries(writer, restored)
    return changed + restored, notes


def _withdrawn() -> sa.Select[Any]:
    return sa.select(models.imports.c.id).where(models.imports.c.status == "withdrawn")


def _restore_entries(writer: Writer, heirs: list[sa.Row[Any]], why: str) -> list[int]:
    """Give each heir's nearest predecessor that is not itself withdrawn the status that it had before."""
    connection, event = writer.connection, models.event.c
    gone, pinned = set(connection.scalars(_withdrawn())), {(r.compound_id, r.phase_id) for r in heirs if r.pinned}
    replaced = list[int]()
    while heirs := entry_rows(connection, [row.supersedes_id for row in heirs if row.supersedes_id]):
        replaced += [row.id for row in heirs if row.status == "superseded" and row.import_id not in gone]
        heirs = [row for row in heirs if row.import_id in gone]
    others = entry_rows(connection, replaced, by="supersedes_id")
    replaced = sorted(set(replaced) - {row.supersedes_id for row in others if row.status == "approved"})
    before = dict.fromkeys(replaced, "approved")
    for batch in batches(replaced):
        query = sa.select(event.subject_id, event.old_values).order_by(event.id)
        where = (event.subject == "entry", event.subject_id.in_(batch), event.action == "supersede")
        before.update({n: old["status"] for n, old in connection.execute(query.where(*where)) if old})
    for status in LIVE:
        writer.update(models.entry, [n for n in replaced if before[n] == status], {"status": status}, "restore", why)
    for row in entry_rows(connection, replaced):
        if row.status == "approved" and (row.compound_id, row.phase_id) in pinned:
            pin(writer, row.id, why)
    return replaced


def _reject_calibrations(writer: Writer, import_id: int, why: str) -> list[str]:
    table, notes = models.calibration, []
    for row in writer.connection.execute(sa.select(table).where(table.c.import_id == import_id)).all():
        writer.update(table, [row.id], {"status": "rejected"}, "reject", why)
        notes.append(f"Rejected calibration {row.name}@{row.version}.")
        versions = sa.select(table).where(table.c.name == row.name, table.c.import_id.not_in(_withdrawn()))
        versions = versions.where(table.c.status != "rejected")
        latest = writer.connection.execute(versions.order_by(table.c.version.desc())).first()
        if latest and writer.update(table, [latest.id], {"status": "current"}, "restore", why):
            notes.append(f"Calibration {row.name}@{latest.version} is current again.")
    return notes

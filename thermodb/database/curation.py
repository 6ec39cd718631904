"""Review, audit and history."""

from collections.abc import Sequence

import pandas as pd
import sqlalchemy as sa

from thermodb.database.base import DatabaseBase, Names, as_names
from thermodb.errors import InputError, MethodError, NotFoundError
from thermodb.query.entries import among, conditions, find_entries, load_entries_by_id
from thermodb.query.listing import count_entries, public_columns
from thermodb.records.flags import ENTRY_FLAGS
from thermodb.records.frames import with_notes
from thermodb.store import models
from thermodb.store.store import ReadOnlyError


class Curation(DatabaseBase):
    def review(
        self,
        *,
        import_id: int | None = None,
        source: str | None = None,
        phase: str | None = None,
        limit: int | None = None,
        offset: int = 0,
    ) -> pd.DataFrame:
        """Proposed entries, each with its fit, open findings and the entries that it competes with.

        ``attrs`` holds the ``total``, and by entry the ``findings`` and ``competitors`` as lists.
        """
        from thermodb.curation.listings import review_queue
        from thermodb.curation.withdraw import find_import

        with self._reading() as connection:
            where = conditions(connection, [], {"status": "proposed", "source": source, "phase": phase})
            if import_id is not None:
                where.append(models.entry.c.import_id == find_import(connection, import_id).id)
            frame = review_queue(connection, where, limit, offset)
        return with_notes(frame, [] if frame.attrs["total"] else ["Nothing awaits review."])

    def approve(
        self, entries: Names = None, *, import_id: int | None = None, reason: str | None = None
    ) -> pd.DataFrame:
        """Approve entries, or all that an import proposed. Each supersedes the entry that it was made to replace."""
        return self._decide(entries, import_id, "approved", _reason(reason))

    def reject(self, entries: Names = None, *, import_id: int | None = None, reason: str) -> pd.DataFrame:
        """Reject entries, or all of an import's. They stay stored, and ``approve`` can bring them back."""
        return self._decide(entries, import_id, "rejected", _required(reason))

    def supersede(self, entry: str, *, by: str, reason: str) -> pd.DataFrame:
        """Replace an entry by another of the same compound and phase, approving that one if it was proposed."""
        from thermodb.curation.review import supersede

        with self._store.writing() as writer:
            old, new = find_entries(writer.connection, [entry, by])
            supersede(writer, old, new, _required(reason))
            return _outcome(writer.connection, [old, new], _newly_stale(writer.connection, writer.change_id))

    def pin(self, entry: str, *, reason: str | None = None, remove: bool = False) -> pd.DataFrame:
        """Make predictions prefer this approved entry for its compound and phase, or ``remove`` its pin."""
        from thermodb.curation.review import pin, unpin

        with self._store.writing() as writer:
            ids, notes = find_entries(writer.connection, [entry]), []
            if not remove:
                pin(writer, ids[0], _reason(reason))
            elif not unpin(writer, ids, _reason(reason)):
                notes.append(f"{entry} was not pinned.")
            return _outcome(writer.connection, ids, notes)

    def withdraw(self, import_id: int, *, reason: str) -> pd.DataFrame:
        """Take an import back: reject its entries and calibrations, and restore what they replaced."""
        from thermodb.curation.withdraw import find_import, withdraw

        with self._store.writing() as writer:
            ids, notes = withdraw(writer, find_import(writer.connection, import_id).id, _required(reason))
            return _outcome(writer.connection, ids, notes + _newly_stale(writer.connection, writer.change_id))

    def audit(self, *, source: str | None = None, phase: str | None = None, everything: bool = False) -> pd.DataFrame:
        """Audit every entry that is not rejected or superseded, and list the open findings.

        The findings are stored, unless the database is read-only. ``everything`` adds those that were acknowledged
        or dismissed, and the flags that came from a source or a fit.
        """
        from thermodb.curation.audit import RULES, audit_update
        from thermodb.curation.findings import LIVE, record
        from thermodb.curation.listings import list_findings

        last_change, notes = sa.select(sa.func.max(models.change.c.id)), []
        with self._reading() as connection:
            where = conditions(connection, [], {"status": "all", "source": source, "phase": phase})
            update, seen = audit_update(connection, None), connection.scalar(last_change)
            frame = list_findings(connection, [*where, models.entry.c.status.in_(LIVE)], update)
            retired = count_entries(connection, [*where, models.entry.c.status.not_in(LIVE)])
        if retired:
            notes.append(f"Not audited, being rejected or superseded: {_count(retired)}. 'thermodb history' says why.")
        if update:
            try:
                with self._store.writing() as writer:
                    if writer.connection.scalar(last_change) != seen:
                        update = audit_update(writer.connection, None)
                    record(writer, update)
                notes.append(
                    f"Since the last audit: {len(update.add)} findings are new and {len(update.clear)} cleared."
                )
            except ReadOnlyError:
                notes.append("The database is read-only, so the entries' flags were not brought up to date.")
        audited = frame["rule"].isin([*RULES, "stale"]) | (frame["origin"] == "import")
        shown = frame if everything else frame[audited & (frame["state"] == "open")].reset_index(drop=True)
        summary = f"{_count(len(shown), 'finding', 'findings')} on {_count(shown['entry'].nunique())}."
        if hidden := len(frame) - len(shown):
            summary += f" --all adds {hidden} that were answered or came from a source or a fit."
        return with_notes(shown, [summary, *notes])

    def acknowledge(
        self, entries: Names, *, reason: str, rule: str | None = None, dismiss: bool = False
    ) -> pd.DataFrame:
        """Answer the entries' findings, or those of one ``rule``.

        An acknowledged finding leaves the review queue and stays a flag. A dismissed one was wrong, and is no flag.
        """
        from thermodb.curation.findings import answer
        from thermodb.curation.listings import list_findings

        if rule is not None and rule not in ENTRY_FLAGS:
            raise MethodError("rule", f"{rule!r} is not one of {', '.join(ENTRY_FLAGS)}")
        with self._store.writing() as writer:
            ids = find_entries(writer.connection, as_names(entries))
            if not answer(writer, ids, rule, "dismissed" if dismiss else "acknowledged", _required(reason)):
                raise NotFoundError("entry: there is no such finding to answer; 'thermodb audit' lists them", "entry")
            return with_notes(list_findings(writer.connection, [among(models.entry.c.id, ids)]), [])

    def history(self, record: str | int | None = None, *, kind: str | None = None) -> pd.DataFrame:
        """Who changed a record, when (UTC) and why, oldest first. With no record, an outline of all changes.

        ``record`` is an entry's ID, an import's number or the name of a compound, phase, gas, column, source or
        calibration. ``kind`` is one of those words, "run" or "observation"; alone, it gives every such record.
        """
        from thermodb.curation.history import history

        with self._reading() as connection:
            return with_notes(history(connection, None if record is None else str(record), kind), [])

    def _decide(self, entries: Names, import_id: int | None, status: str, why: str | None) -> pd.DataFrame:
        from thermodb.curation.review import import_entries, set_status
        from thermodb.curation.withdraw import find_import

        codes = as_names(entries)
        if bool(codes) == (import_id is not None):
            raise InputError("name either entries by their IDs or one import by its number; 'thermodb review' has both")
        with self._store.writing() as writer:
            connection = writer.connection
            if import_id is None:
                ids = list(dict.fromkeys(find_entries(connection, codes)))
            else:
                ids = import_entries(connection, find_import(connection, import_id), status)
            changed = set_status(writer, ids, status, why)
            notes = [f"{status.capitalize()} {_count(len(changed))}."]
            if len(changed) < len(ids):
                notes.append(f"Already {status}: {_count(len(ids) - len(changed))}.")
            frame = _outcome(connection, ids, notes + (_newly_stale(connection, writer.change_id) if changed else []))
        if status == "approved" and (flagged := int((frame["flags"] != "").sum())):
            frame.attrs["notes"].append(f"Predictions will show the flags of {_count(flagged)}.")
        return frame


def _outcome(connection: sa.Connection, ids: Sequence[int], notes: list[str]) -> pd.DataFrame:
    return with_notes(public_columns(load_entries_by_id(connection, ids)), notes)


def _newly_stale(connection: sa.Connection, change_id: int) -> list[str]:
    finding = models.finding.c
    query = sa.select(sa.func.count()).where(finding.change_id == change_id, finding.rule == "stale")
    count = connection.scalar(query.where(finding.state == "open"))
    return [f"This makes {_count(count)} stale: see 'thermodb audit', then 'thermodb refit'."] if count else []


def _count(number: int, one: str = "entry", many: str = "entries") -> str:
    return f"{number} {one if number == 1 else many}"


def _reason(text: str | None) -> str | None:
    if text is not None and not (
        isinstance(text, str) and all(c != "\0" and not "\ud800" <= c <= "\udfff" for c in text)
    ):
        raise MethodError("reason", "expected plain text")
    return (text or "").strip() or None


def _required(text: str | None) -> str:
    if (reason := _reason(text)) is None:
        raise MethodError("reason", "say why, for the history; for example 'peak misassigned'")
    return reason

"""Compounds, phases, gases, columns and sources."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from thermodb.database.base import DatabaseBase, Moment, Names, as_names
from thermodb.errors import InputError
from thermodb.identity import lookup
from thermodb.records.frames import with_notes
from thermodb.store.writer import Writer


class Catalogue(DatabaseBase):
    """``kind`` is compound, phase, gas, column or source. Each change returns the record as ``catalogue`` lists it."""

    def catalogue(
        self, kind: str, names: Names = None, *, search: str | None = None, as_of: Moment = None
    ) -> pd.DataFrame:
        """The records of one kind: all, those of ``names``, or those with ``search`` in a name or a field."""
        from thermodb.curation.catalogue_lists import list_records

        records = _kind(kind)
        with self._reading(as_of) as connection:
            ids = [lookup.find(connection, records, name).id for name in as_names(names)]
            frame = list_records(connection, records, ids or None, search)
        return with_notes(frame, [] if len(frame) else [f"No {kind} matches."])

    def add(self, kind: str, name: str, /, *, reason: str | None = None, **fields: Any) -> pd.DataFrame:
        """Add a record. The ``fields`` are the options of ``thermodb KIND add``, with underscores."""
        from thermodb.curation.catalogue import add

        return self._change(kind, reason, lambda writer, notes: add(writer, _kind(kind), name, fields, reason, notes))

    def edit(self, kind: str, record: str, /, *, reason: str | None = None, **fields: Any) -> pd.DataFrame:
        """Change a record's ``name`` or other fields. An empty text clears a field."""
        from thermodb.curation.catalogue import edit

        return self._change(
            kind, reason, lambda writer, notes: edit(writer, _kind(kind), record, fields, reason, notes)
        )

    def alias(
        self, kind: str, record: str, alias: str, *, remove: bool = False, reason: str | None = None
    ) -> pd.DataFrame:
        """Give a record another name by which it is found, or ``remove`` one."""
        from thermodb.curation.catalogue import add_alias, remove_alias

        change = remove_alias if remove else add_alias
        return self._change(kind, reason, lambda writer, _: change(writer, _kind(kind), record, alias, reason))

    def merge(
        self, kind: str, duplicate: str, into: str, *, force: bool = False, reason: str | None = None
    ) -> pd.DataFrame:
        """Move a duplicate's entries, evidence and names to ``into``. Records that differ need ``force``."""
        from thermodb.curation.catalogue import merge

        return self._change(
            kind, reason, lambda writer, _: merge(writer, _kind(kind), duplicate, into, reason, force=force)
        )

    def _change(self, kind: str, reason: str | None, change: Callable[[Writer, list[str]], int]) -> pd.DataFrame:
        from thermodb.curation.catalogue_lists import list_records

        if reason is not None and not (isinstance(reason, str) and "".join(reason.split()).isprintable()):
            raise InputError("reason: expected plain text")
        notes: list[str] = []
        with self._store.writing() as writer:
            frame = list_records(writer.connection, _kind(kind), [change(writer, notes)], None)
        return with_notes(frame, notes)


def _kind(name: str) -> lookup.Kind:
    if name not in lookup.KINDS:
        raise InputError(f"kind: {name!r} is not one of {', '.join(lookup.KINDS)}")
    return lookup.KINDS[name]

"""Importing parameter tables, and exporting."""

from typing import TYPE_CHECKING, Unpack

import pandas as pd

from thermodb.database.base import DatabaseBase

if TYPE_CHECKING:
    from thermodb.readers.options import FileArg, ReadOptions


class Library(DatabaseBase):
    """Importing parameter tables, and exporting."""

    def import_parameters(
        self,
        file: "FileArg",
        *,
        source: str,
        approve: bool = False,
        dry_run: bool = False,
        skip_invalid: bool = False,
        **reading: "Unpack[ReadOptions]",
    ) -> pd.DataFrame:
        """Store a table of parameters, or an export, as proposed entries. Returns them in ``query``'s columns.

        ``source`` is the key of the publication; a row that names its own source keeps it. Any faulty row stops
        the whole import unless ``skip_invalid``. ``attrs["import"]`` is the import's number, or None if nothing
        was stored.
        """
        from thermodb.importers.parameters import import_parameters
        from thermodb.readers import read_parameters

        found = read_parameters(file, reading)
        with self._store.writing(dry_run=dry_run) as writer:
            frame = import_parameters(
                writer, found, source, approve=approve, skip_invalid=skip_invalid, dry_run=dry_run
            )
        return frame.reset_index(drop=True)

"""An open database and its transactions."""

import getpass
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import sqlalchemy as sa

from thermodb.errors import InputError, StoreError
from thermodb.store.engines import LOCK_WAIT_S
from thermodb.store.writer import Writer

_WRITE_LOCK = int.from_bytes(b"thermodb")
"""The key of PostgreSQL's advisory lock."""

_CAUSES = {
    "SQLITE_NOTADB": "is not a database, or is damaged",
    "SQLITE_CORRUPT": "is damaged: restore a backup or a dump",
    "SQLITE_READONLY": "is read-only, so nothing was changed",
    "SQLITE_READONLY_ROLLBACK": "was left in the middle of a write: open it once with write access to recover it",
    "SQLITE_FULL": "cannot grow because the disk is full, so nothing was changed",
    "SQLITE_IOERR": "cannot be read or written (is the disk full?), so nothing was changed",
    "SQLITE_CANTOPEN": "cannot be opened: check its folder and permissions",
    "SQLITE_BUSY": f"has been held by another process for {LOCK_WAIT_S} s: try again later",
}
_SQLSTATES = {
    "25006": "SQLITE_READONLY",
    "42501": "SQLITE_READONLY",
    "53100": "SQLITE_FULL",
    "55P03": "SQLITE_BUSY",
}


class ReadOnlyError(StoreError):
    """The database can be read but not written."""


def current_user() -> str:
    """Who to record: ``THERMODB_USER``, else the login name."""
    try:
        return os.environ.get("THERMODB_USER") or getpass.getuser()
    except (KeyError, OSError):
        return "unknown"


class Store:
    """Writers take turns under one lock, so each sees all earlier work and none can double it."""

    def __init__(self, engine: sa.Engine, label: str, *, read_only: bool = False, user: str | None = None) -> None:
        self.engine = engine
        self.label = label
        self.read_only = read_only
        self.user = user or current_user()
        self.notes: list[str] = []
        """What opening it did that the user should hear of."""

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        """A consistent view. Keep it short: on SQLite a writer's commit waits for it."""
        sqlite = self.engine.dialect.name == "sqlite"
        with self._transaction("BEGIN" if sqlite else "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY") as connection:
            yield connection

    @contextmanager
    def writing(self, *, dry_run: bool = False) -> Iterator[Writer]:
        """All or nothing. A dry run does all the work and then takes it back."""
        with self.locked(keep=not dry_run) as connection:
            yield Writer(connection, self.user)

    @contextmanager
    def locked(self, *, keep: bool = True, foreign_keys: bool = True) -> Iterator[sa.Connection]:
        """A write transaction that records no change."""
        if self.read_only:
            raise ReadOnlyError(f"{self.label} {_CAUSES['SQLITE_READONLY']}")
        sqlite = self.engine.dialect.name == "sqlite"
        begin = ["BEGIN ISOLATION LEVEL READ COMMITTED", f"SELECT pg_advisory_xact_lock({_WRITE_LOCK})"]
        if sqlite:
            begin = [f"PRAGMA foreign_keys = {'ON' if foreign_keys else 'OFF'}", "BEGIN IMMEDIATE"]
        with self._transaction(*begin) as connection:
            yield connection
            connection.exec_driver_sql("COMMIT" if keep else "ROLLBACK")

    @contextmanager
    def rebuilding(self) -> Iterator[sa.Connection]:
        """A write transaction that may drop and refill tables, for migrations and restoring.

        SQLite alters a table by copying it, so its foreign keys are checked once, at the end.
        """
        with self.locked(foreign_keys=False) as connection:
            yield connection
            sqlite = self.engine.dialect.name == "sqlite"
            if sqlite and (broken := connection.exec_driver_sql("PRAGMA foreign_key_check").first()):
                raise StoreError(f"{self.label}: {broken[0]} {broken[1]} refers to a missing {broken[2]}")

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def _transaction(self, *begin: str) -> Iterator[sa.Connection]:
        try:
            with self.engine.connect() as connection:
                driver = connection.connection.driver_connection
                assert driver is not None
                try:
                    for statement in begin:
                        connection.exec_driver_sql(statement)
                    yield connection
                finally:
                    # A no-op after a commit. A broken connection has rolled back by itself.
                    with suppress(self.engine.dialect.loaded_dbapi.Error):
                        driver.rollback()
        except sa.exc.DBAPIError as error:
            raise self._explain(error.orig) from None
        except UnicodeEncodeError as error:  # Python keeps such bytes of an argument or a file's name as surrogates.
            raise InputError(f"{error.object[:100]!r} is not valid text: write it in UTF-8") from None

    def _explain(self, error: BaseException | None) -> StoreError:
        code = _SQLSTATES.get(getattr(error, "sqlstate", ""), getattr(error, "sqlite_errorname", ""))
        code = code if code in _CAUSES else "_".join(code.split("_")[:2])
        if cause := _CAUSES.get(code):
            return (ReadOnlyError if code == "SQLITE_READONLY" else StoreError)(f"{self.label} {cause}")
        text = str(error).strip().partition("\n")[0]
        for password in (self.engine.url.password, *self.engine.url.normalized_query.get("password", ())):
            text = text.replace(password, "***") if password else text
        return StoreError(f"{self.label}: {text}")

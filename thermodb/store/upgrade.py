"""Creating and opening databases, and bringing older ones up to date."""

import os
import sqlite3
import tempfile
from collections.abc import Callable
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import sqlalchemy as sa

from thermodb.errors import StoreError
from thermodb.resources import shipped_folder
from thermodb.store.engines import Location, make_engine
from thermodb.store.store import Store

VERSION_TABLE = "thermodb_version"


def known_revisions() -> list[str]:
    """Oldest first. Read from the files' names, because importing Alembic would double a query's time."""
    return sorted(path.name[:4] for path in (shipped_folder("migrations") / "versions").glob("[0-9]*.py"))


def migrate(connection: sa.Connection, revision: str = "head") -> None:
    """Run the revisions inside the caller's transaction."""
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(shipped_folder("migrations")).replace("%", "%%"))
    command.upgrade(config, revision)


def create_store(location: Location, fill: Callable[[sa.Connection], None]) -> bool:
    """Create a database and ``fill`` it, all or nothing. False, with no change, if something is already there."""
    if location.path is None:
        return _create(location, fill, str(location))
    path = location.path
    if path.exists():
        return path.is_file() and path.stat().st_size == 0 and _create(location, fill, str(path))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        # Built aside and linked into place, so that nobody ever opens half a database.
        with tempfile.TemporaryDirectory(prefix=f".{path.name}.", dir=path.parent) as folder:
            draft = Path(folder) / path.name
            _create(Location(draft), fill, str(path))
            return _publish(draft, path)
    except OSError as error:
        raise StoreError(f"{path} cannot be created: {error.strerror}") from None


def _publish(draft: Path, path: Path) -> bool:
    try:
        os.link(draft, path)
    except OSError:  # It exists by now, or the file system has no hard links.
        if path.exists():
            return False
        draft.rename(path)
    return True


def _create(location: Location, fill: Callable[[sa.Connection], None], label: str) -> bool:
    with closing(Store(make_engine(location, create=True), label)) as store, store.locked() as connection:
        if sa.inspect(connection).get_table_names():
            return False
        migrate(connection)
        fill(connection)
    return True


def open_store(location: Location, *, read_only: bool = False, user: str | None = None) -> Store:
    """Open a database, migrating an older one. A missing, foreign or newer one is refused."""
    if location.path is not None and not location.path.is_file():
        raise StoreError(f"{location} does not exist: create it with 'thermodb --db {location} init'")
    store = Store(make_engine(location, read_only=read_only), str(location), read_only=read_only, user=user)
    try:
        with store.reading() as connection:
            outdated = _is_outdated(connection, store.label)
        if outdated:
            _upgrade(store, location)
    except BaseException:
        store.close()
        raise
    return store


def _is_outdated(connection: sa.Connection, label: str) -> bool:
    tables = sa.inspect(connection).get_table_names()
    if not tables:
        raise StoreError(f"{label} is empty: set it up with 'thermodb init'")
    if VERSION_TABLE not in tables:
        raise StoreError(f"{label} is not a thermodb database")
    revision, known = (
        connection.scalar(sa.text(f"SELECT version_num FROM {VERSION_TABLE}")),
        known_revisions(),
    )
    if revision is None:
        raise StoreError(f"{label} is damaged: it has lost its format version")
    if revision not in known:
        raise StoreError(f"{label} has format {revision}, newer than this thermodb knows: upgrade thermodb")
    return bool(revision != known[-1])


def _upgrade(store: Store, location: Location) -> None:
    if store.read_only:
        raise StoreError(f"{store.label} has an older format and is read-only: open a writable copy to upgrade it")
    with store.locked() as connection:
        if _is_outdated(connection, store.label):
            if location.path is not None:
                _back_up(location.path)
            migrate(connection)


def _back_up(path: Path) -> None:
    backup = path.with_name(f"{path.name}.{datetime.now(UTC):%Y%m%dT%H%M%S}.bak")
    try:
        with closing(sqlite3.connect(path)) as original, closing(sqlite3.connect(backup)) as copy:
            original.backup(copy)
    except sqlite3.Error as error:
        raise StoreError(f"{path} needs an upgrade, but its backup {backup.name} failed: {error}") from None

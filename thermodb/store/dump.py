"""Dumps: a whole database as lines of JSON, the same on every engine.

The first line names the format. Each table follows as a line with its columns, then a line per row in the order of
the ids. The last line holds the SHA-256 of all earlier ones.
"""

import base64
import hashlib
import json
import os
import secrets
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from thermodb.errors import InputError, StoreError
from thermodb.store import models
from thermodb.store.rows import read_rows
from thermodb.store.store import Store
from thermodb.store.upgrade import stored_revision

FORMAT = "thermodb-dump"
VERSION = 1

_encode = json.JSONEncoder(separators=(",", ":")).encode


def dump(store: Store, path: Path) -> Counter[str]:
    """Write the dump, and return the number of rows by table. An earlier file stays until this one is complete."""
    counts = Counter[str]()
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a regular file: give a file's name for the dump")
        if path.exists() and _is_database(path):
            raise InputError(f"{path} is a database: give another name for the dump")
        path = path.resolve()
        draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}")
        try:
            with draft.open("xb") as file, store.reading() as connection:
                digest = hashlib.sha256()
                for text in _lines(connection, counts):
                    digest.update(data := text.encode("ascii"))
                    file.write(data)
                file.write(_encode({"sha256": digest.hexdigest()}).encode("ascii") + b"\n")
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise StoreError(f"{path} cannot be written: {error.strerror}") from None
    return counts


def _is_database(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(15) == b"SQLite format 3"


def _lines(connection: sa.Connection, counts: Counter[str]) -> Iterator[str]:
    yield _encode({"format": FORMAT, "version": VERSION, "schema": stored_revision(connection)}) + "\n"
    for table in models.metadata.sorted_tables:
        yield _encode({"table": table.name, "columns": table.c.keys()}) + "\n"
        counts[table.name] = 0
        for rows in read_rows(connection, table):
            counts[table.name] += len(rows)
            yield "".join(_encode([_plain(value) for value in row]) + "\n" for row in rows)


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        # SQLite keeps neither NaN nor the sign of zero.
        return value + 0.0 if value == value else None
    return base64.b64encode(value).decode("ascii") if isinstance(value, bytes) else value

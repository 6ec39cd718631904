"""Whole tables, read and written as they are stored: JSON stays text."""

from collections.abc import Iterator, Sequence
from typing import Any

import sqlalchemy as sa

from thermodb.store.models import Json
from thermodb.store.writer import BATCH


def read_rows(connection: sa.Connection, table: sa.Table, *where: sa.ColumnElement[bool]) -> Iterator[list[list[Any]]]:
    """The rows in batches, by id, with the table's columns in order."""
    columns = [sa.type_coerce(column, sa.Text) if isinstance(column.type, Json) else column for column in table.c]
    size = 1 if any(isinstance(column.type, sa.LargeBinary) for column in table.c) else BATCH
    query = sa.select(*columns).where(*where).order_by(table.c.id).limit(size)
    rows = connection.execute(query).all()
    while rows:
        yield [list(row) for row in rows]
        rows = connection.execute(query.where(table.c.id > rows[-1].id)).all()


def write_rows(connection: sa.Connection, table: str, columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """Insert rows as they are, recording no change."""
    quote = connection.dialect.identifier_preparer.quote_identifier
    marks = ", ".join(["?" if connection.dialect.name == "sqlite" else "%s"] * len(columns))
    if rows:
        statement = f"INSERT INTO {quote(table)} ({', '.join(map(quote, columns))}) VALUES ({marks})"
        connection.exec_driver_sql(statement, [tuple(row) for row in rows])

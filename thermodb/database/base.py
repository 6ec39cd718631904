"""What every group of ``Database`` methods shares."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from datetime import date
from typing import Any, Self

import sqlalchemy as sa

from thermodb.errors import InputError, MethodError, NotFoundError
from thermodb.method import Method, parse_gas
from thermodb.store.store import Store

Moment = str | date | None
"""For ``as_of``: a date, a datetime or either in ISO form."""
MethodArg = Method | Mapping[str, Any]
Names = str | Sequence[str] | None
PathArg = str | os.PathLike[str]


class DatabaseBase:
    def __init__(self, store: Store) -> None:
        self._store = store

    def close(self) -> None:
        """Release the database's connections."""
        self._store.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<thermodb.Database {self._store.label}>"

    @contextmanager
    def _reading(self, as_of: Moment = None) -> Iterator[sa.Connection]:
        """A view of the database as it is, or as it was."""
        if as_of is None:
            with self._store.reading() as connection:
                yield connection
            return
        from thermodb.store.snapshot import snapshot

        with closing(snapshot(self._store, as_of)) as past, past.reading() as connection:
            yield connection

    @staticmethod
    def _method(connection: sa.Connection, method: MethodArg) -> Method:
        """A ``Method``, from itself or from its keys. Keys may name a gas that a curator added."""
        if isinstance(method, Method):
            return method
        if not isinstance(method, Mapping):
            raise MethodError("method", "expected a thermodb.Method, or a mapping of its keys")
        keys = dict(method)
        if keys.get("gas"):
            try:
                keys["gas"] = parse_gas(keys["gas"])
            except MethodError as unknown:
                from thermodb.identity.lookup import stored_gas

                try:
                    keys["gas"] = stored_gas(connection, str(keys["gas"]))
                except NotFoundError:
                    raise unknown from None
        return Method.from_keys(keys)


def as_names(names: Names) -> list[str]:
    """A list of names, from one, many or none."""
    if names is not None and (hasattr(names, "columns") or not isinstance(names, Iterable)):
        raise InputError(f"expected names, not {type(names).__name__}; write for example list(table['compound'])")
    return [] if names is None else [names] if isinstance(names, str) else [str(name) for name in names]

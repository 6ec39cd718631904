"""Fixtures that give a test a database on each engine. ``.ci/postgres COMMAND`` provides the server."""

import os
import secrets
import shutil
from contextlib import contextmanager

import pytest
import sqlalchemy as sa

import thermodb

VARIABLE = "THERMODB_TEST_POSTGRES"


class Postgres:
    """Makes databases with names of their own, so that parallel test processes can share the server."""

    def __init__(self, url):
        self.url = sa.make_url(url)
        self.names = []

    def new(self, copy_of=None):
        """The URL of a new database: blank, or a copy of one that nothing is connected to."""
        self.names.append(f"test_{secrets.token_hex(8)}")
        template = sa.make_url(copy_of).database if copy_of else "template0"
        self.execute(f"CREATE DATABASE {self.names[-1]} TEMPLATE {template}")
        return self.url.set(database=self.names[-1]).render_as_string(hide_password=False)

    def execute(self, statement):
        execute(self.url.render_as_string(hide_password=False), statement)

    def close(self):
        for name in self.names:
            self.execute(f"DROP DATABASE {name} WITH (FORCE)")


class Sqlite:
    def __init__(self, folder):
        self.folder = folder

    def new(self, copy_of=None):
        path = str(self.folder / f"{secrets.token_hex(8)}.db")
        return shutil.copy(copy_of, path) if copy_of else path


@contextmanager
def raw(target):
    """A connection behind thermodb's back, which commits each statement."""
    url = sa.make_url(target).set(drivername="postgresql+psycopg") if "://" in str(target) else f"sqlite:///{target}"
    with sa.create_engine(url, isolation_level="AUTOCOMMIT", poolclass=sa.NullPool).connect() as connection:
        yield connection


def execute(target, statement):
    with raw(target) as connection:
        result = connection.execute(sa.text(statement))
        return [tuple(row) for row in result] if result.returns_rows else None


@pytest.fixture(scope="session")
def postgres():
    if not (url := os.environ.get(VARIABLE)):
        reason = f"no PostgreSQL server: run '.ci/postgres make test', or set {VARIABLE}"
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)
    server = Postgres(url)
    yield server
    server.close()


@pytest.fixture(scope="session")
def sqlite(tmp_path_factory):
    return Sqlite(tmp_path_factory.mktemp("sqlite"))


@pytest.fixture(scope="session", params=["sqlite", "postgres"])
def engine(request):
    """``engine.new()`` is where a database can be made, and ``engine.new(target)`` a copy of one."""
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="session")
def empty_template(engine):
    thermodb.init(target := engine.new(), empty=True).close()
    return target


@pytest.fixture(scope="session")
def library_template(engine):
    thermodb.init(target := engine.new()).close()
    return target


@pytest.fixture
def target(engine, empty_template):
    """The path or URL of a database with gases and phases only."""
    return engine.new(empty_template)


@pytest.fixture
def lab(target):
    """``target``, open."""
    with thermodb.connect(target) as database:
        yield database

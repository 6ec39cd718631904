import csv
import gc
import io
import os
import shutil
from dataclasses import dataclass
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

import thermodb
from thermodb.cli import cli as command_line

ROOT = Path(__file__).resolve().parents[1]

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# With every library loaded, collecting at the default pace costs a twentieth of the run.
gc.set_threshold(50_000)


@pytest.fixture(scope="session", autouse=True)
def _own_database_is_out_of_reach(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_DATA_HOME", str(tmp_path_factory.mktemp("data-home")))
        patch.setenv("THERMODB_DB", str(tmp_path_factory.mktemp("unnamed") / "absent.db"))
        patch.setenv("THERMODB_USER", "tester")
        yield


@pytest.fixture(scope="session")
def published():
    """Figures from the publications that tests/data/README.md cites."""
    return ROOT / "tests" / "data"


@pytest.fixture(scope="session")
def outside():
    """Other people's files, which the repository does not hold."""
    folder = Path(os.environ.get("THERMODB_OUTSIDE_DATA", ROOT.parent / "shared" / "data" / "outside"))
    if not folder.is_dir():
        reason = "the third-party sample files are absent: set THERMODB_OUTSIDE_DATA to their folder"
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)
    return folder


@pytest.fixture(scope="session")
def library_path(tmp_path_factory):
    path = tmp_path_factory.mktemp("library") / "library.db"
    thermodb.init(path).close()
    return path


@pytest.fixture(scope="session")
def empty_path(tmp_path_factory):
    path = tmp_path_factory.mktemp("empty") / "empty.db"
    thermodb.init(path, empty=True).close()
    return path


@pytest.fixture(scope="session")
def library(library_path):
    """The shipped library, read-only."""
    with thermodb.connect(library_path, read_only=True) as database:
        yield database


@pytest.fixture
def db_path(library_path, tmp_path):
    return Path(shutil.copy(library_path, tmp_path / "test.db"))


@pytest.fixture
def db(db_path):
    """A writable copy of the shipped library. ``cli`` works on the same one."""
    with thermodb.connect(db_path) as database:
        yield database


@pytest.fixture
def empty_db(empty_path, tmp_path):
    """Gases and phases only, at ``tmp_path / "empty.db"``."""
    with thermodb.connect(shutil.copy(empty_path, tmp_path / "empty.db")) as database:
        yield database


@dataclass
class Outcome:
    exit_code: int
    stdout: str
    stderr: str

    def table(self):
        """The rows that ``--format csv`` printed."""
        assert self.exit_code == 0, self.stderr
        return list(csv.DictReader(io.StringIO(self.stdout)))


@pytest.fixture(scope="session")
def run_cli():
    """Runs a command in this process, on no database but the one that its arguments name."""

    def run(*arguments):
        result = CliRunner().invoke(command_line, [str(part) for part in arguments], catch_exceptions=False)
        return Outcome(result.exit_code, result.stdout, result.stderr)

    return run


@pytest.fixture
def cli(run_cli, db_path):
    """Runs a command on ``db``."""
    return lambda *arguments: run_cli("--db", db_path, *arguments)

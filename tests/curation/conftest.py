import re

import pytest

from tests.postgres import empty_template, engine, lab, library_template, postgres, sqlite, target
from thermodb.identity import registry

__all__ = ["empty_template", "engine", "lab", "library_template", "postgres", "sqlite", "target"]


@pytest.fixture(scope="session")
def hydrocarbons():
    return [line for line in registry._lines() if re.match(r"[^\t]*\t[^\t]*\tC\d+H\d+\t", line) and len(line) > 600]


@pytest.fixture(autouse=True)
def _short_registry(monkeypatch, hydrocarbons):
    """An import scans every record of ``chemicals`` for its new names. These tests make hundreds of imports."""
    monkeypatch.setattr(registry, "_lines", lambda: iter(hydrocarbons))

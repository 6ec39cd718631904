"""Input files, places in them, and what a reader made of them."""

import hashlib
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from thermodb.errors import Problem

Row = TypeVar("Row")


@dataclass(frozen=True)
class InputFile:
    """A file's bytes under its bare name: folders are never recorded."""

    name: str
    content: bytes = field(repr=False)

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.content).hexdigest()


@dataclass(frozen=True, slots=True)
class Place:
    """A row of a file, counted from 1 as an editor or a spreadsheet does."""

    file: str
    row: int | None = None

    def problem(self, message: str, column: str | None = None) -> Problem:
        return Problem(message, self.file, self.row, column)


@dataclass
class Reading(Generic[Row]):
    """What a reader found.

    A fault of the whole file raises ``InputError``. A row with a fault is left out of ``rows`` and listed in
    ``problems``, so that the caller can add its own, then refuse them all at once or skip them.
    ``notes`` say how the file was understood: its layout, ignored columns and defaulted values.
    ``options`` are the reading options that were given, as JSON values with no local paths.
    """

    rows: list[Row]
    files: list[InputFile]
    notes: list[str] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    options: dict[str, Any] = field(default_factory=dict)

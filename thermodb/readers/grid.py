"""A file's cells as text, whatever holds them: delimited text, an xlsx workbook or thermodb's JSON."""

import csv
import io
import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

from thermodb.readers import limits
from thermodb.readers.headers import ALL_FIELDS, recognise
from thermodb.readers.job import Job, fault
from thermodb.readers.text import decode
from thermodb.records.files import InputFile

_SEPARATORS = "\t;,|"


class Typed(str):
    """A number that its file stores as a number, so that no decimal mark is in doubt."""


@dataclass
class Grid:
    """The rows that are not blank, with stripped cells. ``lines`` numbers them as an editor does."""

    name: str
    rows: list[list[str]]
    lines: list[int]
    separator: str | None = None
    """None unless the cells come from delimited text."""

    @classmethod
    def of(cls, name: str, numbered: Iterable[tuple[int, list[str]]], separator: str | None = None) -> "Grid":
        grid, cells = cls(name, [], [], separator), 0
        for line, row in numbered:
            cells += len(row)
            if line > limits.MAX_ROWS:
                raise fault(name, f"the file has more than the limit of {limits.MAX_ROWS:,} rows")
            if cells > limits.MAX_CELLS:
                raise fault(name, f"the file has more than the limit of {limits.MAX_CELLS:,} cells")
            if len(row) > limits.MAX_COLUMNS and any(row[limits.MAX_COLUMNS :]):
                raise fault(name, f"the row has more than the limit of {limits.MAX_COLUMNS:,} columns", line)
            if any(row):
                grid.rows.append(row)
                grid.lines.append(line)
        return grid


def known_headers(row: Sequence[str], fields: tuple[str, ...] = ALL_FIELDS) -> int:
    """How many different fields the cells of ``row`` name."""
    found = (recognise(cell.strip(), fields) for cell in row[:200] if cell)
    return len({match[0] for match in found if match})


def read_grid(file: InputFile, job: Job, text: str | None = None) -> Grid:
    """``text`` is the file's, where the caller has decoded it already."""
    if is_workbook(file):
        from thermodb.readers.workbook import read_workbook

        return read_workbook(file, job)
    text = decode(file, job) if text is None else text
    if re.match(r'\s*\{\s*"', text):
        return _from_json(file.name, text)
    if re.match(r"\s*<(?:\?xml|!doctype|html)", text, re.IGNORECASE):
        raise fault(file.name, "this file is XML or HTML: save the table as CSV or xlsx")
    return split_text(file.name, text)


def is_workbook(file: InputFile) -> bool:
    return file.content.startswith(b"PK\x03\x04")


def split_text(name: str, text: str, separator: str | None = None, first_line: int = 1) -> Grid:
    if stated := re.match(r'"?sep=([^"\n ])"?[,;\t]*\n', text, re.IGNORECASE):
        separator, text = stated[1], text[stated.end() - 1 :]
    separator = separator or _separator(text)
    if text.count(separator) > limits.MAX_CELLS:
        raise fault(name, f"the file has more than the limit of {limits.MAX_CELLS:,} cells")
    return Grid.of(name, _records(name, text, separator, first_line), separator)


def _records(name: str, text: str, separator: str, first_line: int) -> Iterable[tuple[int, list[str]]]:
    lines = io.StringIO(text).readlines()
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    done = 0
    try:
        for row in reader:
            if reader.line_num > done + 1:
                # Only a well-formed quoted cell may span lines: a stray quote would swallow rows.
                list(csv.reader(lines[done : reader.line_num], delimiter=separator, skipinitialspace=True, strict=True))
            yield done + first_line, list(map(str.strip, row))
            done = reader.line_num
    except csv.Error as error:
        cause = "a cell is too long, or a" if "limit" in str(error) else "a"
        raise fault(name, f'{cause} quotation mark (") is not closed', done + first_line) from None


def _separator(text: str) -> str:
    """The one that shows the most known headers, and then the most rows as wide as the header."""
    sample = [line for line in text[:400_000].split("\n") if line.strip()][: 2 * limits.HEADER_SEARCH]

    def merit(separator: str) -> tuple[int, float]:
        try:
            rows = list(csv.reader(sample, delimiter=separator, skipinitialspace=True))
        except csv.Error:
            return -1, 0
        if not rows:
            return -1, 0
        known = [known_headers(row) for row in islice(rows, limits.HEADER_SEARCH)]
        if (down := known_headers([row[0] for row in rows if len(row) > 1])) > max(2, *known):
            return down, 0  # the labels run down the first column
        start = known.index(max(known))
        width = len(rows[start if max(known) else -1])
        alike = sum(len(row) == width for row in rows[start:]) / len(rows)
        return max(known), alike if max(known) or width > 1 else 0

    merits = {separator: merit(separator) for separator in _SEPARATORS}
    best = max(merits, key=merits.__getitem__)
    if merits[best][0] == 0 and (spaced := merit(" "))[0] >= 2 and spaced[1] > 0.5:
        return " "
    return best


def _from_json(name: str, text: str) -> Grid:
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise fault(name, f"the JSON is broken: {error.msg}", error.lineno) from None
    except (RecursionError, ValueError):
        raise fault(name, "the JSON is nested too deeply, or holds an oversized number") from None
    entries = document.get("entries")
    if document.get("format") != "thermodb-entries" or not isinstance(entries, list):
        raise fault(name, "this JSON is not an export of thermodb: save the table as CSV or xlsx")
    if document.get("version") != 1:
        raise fault(name, "this export was written by a newer thermodb: upgrade thermodb to read it")
    if not all(isinstance(entry, dict) for entry in entries):
        raise fault(name, "every one of 'entries' must be an object")
    keys = [key for key in dict.fromkeys(key for entry in entries for key in entry) if key != "provenance"]
    rows = ((index, [_json_cell(entry.get(key)) for key in keys]) for index, entry in enumerate(entries, 1))
    grid = Grid.of(name, rows)
    grid.rows.insert(0, [_json_cell(key) for key in keys])
    grid.lines.insert(0, 0)
    return grid


def _json_cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        return (value if value.isascii() else value.encode(errors="replace").decode()).replace("\x00", "").strip()
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        return _json_cell(";".join(value))
    return Typed(repr(value)) if isinstance(value, int | float) else json.dumps(value)

"""Write the shipped library to this folder. With --check, only say whether the files are up to date."""

import io
import json
import math
import re
import sys
import tempfile
from pathlib import Path
from typing import Any

import thermodb
from thermodb.export.entries import json_document

FOLDER = Path(__file__).resolve().parent

_LOCAL = {"at", "id", "run_id"}
"""Provenance that depends on when, or into which database, the library was loaded."""
_NUMBER = re.compile(r"(-?\d+\.\d+(?:e[-+]?\d+)?)")


def library_files(db: thermodb.Database) -> dict[str, str]:
    """Each file's text, from a database that holds just the shipped library."""
    table, document = io.BytesIO(), io.BytesIO()
    db.export(table, format="csv", status="all")
    db.export(document, format="json", status="all")
    entries = [_portable(entry) for entry in json.loads(document.getvalue())["entries"]]
    for entry in entries:
        del entry["provenance"]["import"]["version"]
    return {"library.csv": table.getvalue().decode(), "library.json": json_document(iter(entries)).decode()}


def _portable(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _portable(item) for key, item in value.items() if key not in _LOCAL}
    return [_portable(item) for item in value] if isinstance(value, list) else value


def same_text(first: str, second: str) -> bool:
    """Equal but for the last digits of computed numbers, which differ between processors. A residual is a small
    difference of large numbers, so it needs an absolute tolerance.
    """
    one, other = _NUMBER.split(first), _NUMBER.split(second)
    return one[::2] == other[::2] and all(
        math.isclose(float(a), float(b), rel_tol=1e-10, abs_tol=1e-8)
        for a, b in zip(one[1::2], other[1::2], strict=True)
    )


def stale_files(files: dict[str, str]) -> list[str]:
    paths = {name: FOLDER / name for name in files}
    return [n for n, path in paths.items() if not (path.is_file() and same_text(path.read_text("utf-8"), files[n]))]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, thermodb.init(Path(folder) / "library.db") as db:
        files = library_files(db)
    stale = stale_files(files)
    if "--check" in sys.argv[1:] and stale:
        sys.exit(f"exports/ is stale ({', '.join(stale)}): run python exports/generate.py")
    for name in stale:
        (FOLDER / name).write_bytes(files[name].encode())


if __name__ == "__main__":
    main()

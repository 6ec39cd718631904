"""The Import page. The browser keeps the files and sends them twice, for the preview and to store them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import PureWindowsPath
from typing import Annotated, Any

import pandas as pd
from fastapi import APIRouter, Depends, HTTPException, Request
from fastapi.responses import Response
from starlette.datastructures import UploadFile

from thermodb.database import Database
from thermodb.errors import MethodError, ThermodbError
from thermodb.method import METHOD_KEYS
from thermodb.records.files import InputFile
from thermodb.records.frames import plain_records
from thermodb.web import charts, limits
from thermodb.web.forms import Values, given, lines, number, text_fields, ticked
from thermodb.web.guard import UPLOAD_PATH
from thermodb.web.render import Refusal, Row, database, render

writing = APIRouter()
refusing = APIRouter()

KINDS = {
    "runs": "Retention times of programmed runs",
    "isothermal": "Isothermal retention",
    "indices": "Retention indices",
    "parameters": "Published parameters",
}
# The reading options that each kind takes. Those that a reader may take as a path (``method``, and ``names`` when it
# is a string) are never filled from a field's text.
_TABLE = ("decimal", "encoding", "sheet")
_READING = {
    "runs": (*_TABLE, *METHOD_KEYS, "signal", "sample", "time_unit"),
    "isothermal": (*_TABLE, *METHOD_KEYS, "phase", "values", "relative_to", "time_unit", "temperature_unit"),
    "indices": (*_TABLE, *METHOD_KEYS, "phase", "compound", "ri_kind", "temperature_unit"),
    "parameters": (*_TABLE, "phase", "gas", "tref", "temperature_unit"),
}
_LISTS = {"runs": ("map", "runs", "names"), "isothermal": ("map", "runs"), "indices": ("map",), "parameters": ("map",)}
_FITTING = {"runs": ("calibration",), "isothermal": ("holdup",), "indices": ("alkanes",), "parameters": ()}
_SWITCHES = {
    "runs": ("nominal", "keep_outliers"),
    "isothermal": ("keep_outliers",),
    "indices": ("extrapolate", "keep_outliers"),
    "parameters": (),
}
_COMPANION = "report00.csv"
"""ChemStation's header for the peak tables beside it."""
_ROWS_SHOWN = 200
_RESIDUALS_SHOWN = 3000


@dataclass(frozen=True)
class Upload:
    values: Values
    files: list[InputFile]


async def _upload(request: Request) -> Upload:
    async with request.form(max_files=limits.UPLOAD_FILES) as form:
        files = [
            InputFile(_bare_name(part.filename), await part.read())
            for part in form.getlist("files")
            if isinstance(part, UploadFile) and part.filename
        ]
        return Upload(text_fields(form.multi_items()), files)


def _bare_name(sent: str) -> str:
    return "".join(filter(str.isprintable, PureWindowsPath(sent).name))[-200:] or "upload"


@refusing.api_route(UPLOAD_PATH, methods=["GET", "POST"])
@refusing.post("/review")
def read_only() -> Response:
    raise HTTPException(403, "This server is read-only. To curate, run thermodb serve on your own machine.")


@writing.get(UPLOAD_PATH)
def page(request: Request) -> Response:
    return render(request, "import.html", kinds=KINDS, **database(request).facets())


@writing.post(UPLOAD_PATH)
def receive(request: Request, upload: Annotated[Upload, Depends(_upload)]) -> Response:
    db, values = database(request), upload.values
    context: Row = {"kinds": KINDS, "values": values, "stored": values.get("action") == "store"}
    try:
        files, method, detected = _arrange(db, upload)
        kind = values.get("kind") or {"peaks": "runs"}.get(detected or "", detected)
        if kind not in KINDS:
            raise MethodError("kind", f"choose what {files[0].name} holds, since its layout does not show it")
        calibrating = kind == "runs" and values.get("use") == "calibrate"
        context |= {"kind": kind, "files": files, "method_file": method, "calibrating": calibrating}
        options = _reading(values, kind, method) | ticked(values, "skip_invalid") | {"dry_run": not context["stored"]}
        frame = (_calibrate if calibrating else _import)(db, kind, files, values, options)
    except ThermodbError as error:
        return render(request, "import_result.html", **context, refusal=Refusal.of(error))
    residuals = sorted(frame.attrs["residuals"], key=lambda row: (not row["left_out"], -abs(row["residual"] or 0)))
    return render(
        request,
        "import_result.html",
        **context,
        report=frame.attrs,
        total=len(frame),
        rows=plain_records(frame.head(_ROWS_SHOWN)),
        # The page's buttons say what these notes do.
        notes=[note for note in frame.attrs["notes"] if not note.startswith(("Dry run:", "Check them with"))],
        residuals=residuals[:_ROWS_SHOWN],
        charts=charts.residuals(sorted(residuals[:_RESIDUALS_SHOWN], key=lambda row: row["observation"])),
    )


def _arrange(db: Database, upload: Upload) -> tuple[list[InputFile], InputFile | None, str | None]:
    """The files with the main one first, the method file that goes with it, and what the main one holds."""
    files = upload.files
    if not files:
        raise MethodError("files", "choose a file")
    if len({file.name for file in files}) < len(files):
        raise MethodError("files", "two files have the same name: rename one")
    kinds = {file.name: db.detect_kind(_first(file, files)) for file in files}
    methods = [file for file in files if kinds[file.name] == "method"]
    # A manifest or a table comes before the peak tables that it names, and those before their companions.
    candidates = (
        [file for file in files if file.name == upload.values.get("main_file")]
        or [file for file in files if kinds[file.name] in KINDS]
        or [file for file in files if kinds[file.name] == "peaks" and file.name.lower() != _COMPANION]
        or [file for file in files if file not in methods]
    )
    if not candidates:
        raise MethodError("files", "this is a method: choose its peak table or ladder together with it")
    if len(candidates) > 1:
        raise MethodError("main_file", "choose the file to read. Several peak tables need a manifest that lists them")
    (main,) = candidates
    # With several methods, a manifest says which is whose.
    method = methods[0] if len(methods) == 1 and methods[0] is not main else None
    return _first(main, files), method, kinds[main.name]


def _first(main: InputFile, files: Sequence[InputFile]) -> list[InputFile]:
    return [main, *(file for file in files if file is not main)]


def _reading(values: Values, kind: str, method: InputFile | None) -> dict[str, Any]:
    options = given(values, *_READING[kind]) | {name: lines(values, name) or None for name in _LISTS[kind]}
    if values.get("beta") and kind in ("parameters", "isothermal"):
        options["beta"] = number(values, "beta", "250")
    if method is not None and kind != "parameters":
        options["method"] = [method]
    return options


def _required(values: Values, name: str, reason: str) -> str:
    if not values.get(name):
        raise MethodError(name, reason)
    return values[name]


def _import(db: Database, kind: str, files: list[InputFile], values: Values, options: dict[str, Any]) -> pd.DataFrame:
    source = _required(values, "source", "name the publication or the series of runs, as in smith2024")
    options = options | ticked(values, *_SWITCHES[kind]) | given(values, *_FITTING[kind])
    importers: dict[str, Callable[..., pd.DataFrame]] = {
        "runs": db.import_runs,
        "isothermal": db.import_isothermal,
        "indices": db.import_indices,
        "parameters": db.import_parameters,
    }
    return importers[kind](files, source=source, **options)


def _calibrate(db: Database, _: str, files: list[InputFile], values: Values, options: dict[str, Any]) -> pd.DataFrame:
    name = _required(values, "name", "name the calibration, as in gcms-2")
    return db.calibrate(files, name=name, source=values.get("probe_source") or None, **options)

"""``thermodb import parameters``."""

import gc
from typing import Any

import click

from thermodb.cli import common
from thermodb.cli.output import emit
from thermodb.cli.reading import reading_options

_SHOWN = 40
"""The table format lists this many entries of a large import."""


@click.command()
@click.argument("file")
@click.option("--source", required=True, metavar="KEY", help="Where the data came from, as in smith2024.")
@click.option("--approve", is_flag=True, help="Approve the entries at once.")
@click.option("--dry-run", is_flag=True, help="Show what would be added, and store nothing.")
@click.option("--skip-invalid", is_flag=True, help="Leave out faulty rows instead of refusing the file.")
@click.option("--column", help="The column that was measured, as in 'Rtx-5MS 30 m x 0.25 mm x 0.25 um'.")
@click.option("--gas", help="The carrier gas that was used.")
@reading_options("parameters")
@common.format_option
def parameters(file: str, output_format: str, **keywords: Any) -> None:
    """Add published parameters, or an export.

    FILE has a row for each compound, with A, B, C; or Tchar, θ, ΔCp; or ΔH, ΔS, ΔCp at a reference
    temperature; or the two-parameter form.
    """
    # A large table makes millions of objects and no cycles: searching them for cycles costs a fifth of the time.
    gc.disable()
    try:
        frame = common.open_db().import_parameters(file, **common.given(keywords))
    finally:
        gc.enable()
    if output_format == "table" and len(frame) > _SHOWN:
        notes = [f"The first {_SHOWN} of {len(frame)} entries are shown.", *frame.attrs["notes"]]
        frame = frame.head(_SHOWN)
        frame.attrs["notes"] = notes
    emit(frame, output_format, hide=("classes", "pinned"))

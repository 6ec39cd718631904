"""The template command."""

from pathlib import Path

import click

KINDS = ("parameters", "indices", "isothermal", "runs", "peaks", "ladder", "manifest", "method")


@click.command()
@click.argument("kind", type=click.Choice(KINDS, case_sensitive=False))
@click.argument("file", required=False, type=click.Path(dir_okay=False, path_type=Path))
def template(kind: str, file: Path | None) -> None:
    """Write a file to fill in.

    FILE is CSV, or a workbook if it ends in .xlsx; a method is TOML. Without FILE the text is printed.
    An existing file is never overwritten.
    """
    from thermodb.cli.output import note
    from thermodb.readers.templates import METHOD_USE, TEMPLATES, template_bytes

    content = template_bytes(kind, workbook=file is not None and file.suffix.lower() == ".xlsx")
    if file is None:
        click.echo(content.decode(), nl=False)
    else:
        with file.open("xb") as stream:
            stream.write(content)
        note(f"Wrote {file}.")
    note(f"Replace the examples with your own, then use {TEMPLATES[kind].use if kind in TEMPLATES else METHOD_USE}.")

"""Reading the fields of a form. Every value is text: none is ever taken as a path."""

import math
from collections.abc import Iterable, Mapping
from typing import Annotated, Any

from fastapi import Depends, Request

from thermodb.errors import MethodError
from thermodb.web import limits

Values = Mapping[str, str]


def text_fields(items: Iterable[tuple[str, object]]) -> dict[str, str]:
    """The text fields, trimmed. A field that is repeated holds a line for each value."""
    values: dict[str, list[str]] = {}
    for name, value in items:
        if isinstance(value, str):
            values.setdefault(name, []).append(value.replace("\0", "\ufffd").replace("\r\n", "\n").strip())
    return {name: "\n".join(parts) for name, parts in values.items()}


async def _in_address(request: Request) -> Values:
    return text_fields(request.query_params.multi_items())


async def _in_body(request: Request) -> Values:
    async with request.form(max_files=0) as form:
        return text_fields(form.multi_items())


Address = Annotated[Values, Depends(_in_address)]
Posted = Annotated[Values, Depends(_in_body)]


def given(values: Values, *names: str) -> dict[str, Any]:
    """Those of the fields that are not blank."""
    return {name: values[name] for name in names if values.get(name)}


def ticked(values: Values, *names: str) -> dict[str, Any]:
    return {name: bool(values.get(name)) for name in names}


def lines(values: Values, name: str, *, repeats: bool = False) -> list[str]:
    """A field with an item on each line. Commas cannot separate items, since compounds' names hold them."""
    items = filter(None, map(str.strip, values.get(name, "").replace("\t", "\n").splitlines()))
    found = list(items if repeats else dict.fromkeys(items))
    if len(found) > limits.COMPOUNDS:
        raise MethodError(name, f"{len(found):,} lines are more than the limit of {limits.COMPOUNDS:,}")
    return found


def number(values: Values, name: str, example: str) -> float:
    try:
        value = float(values.get(name, ""))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise MethodError(name, f"write a number with a decimal point, such as {example}")
    return value


def whole_number(values: Values, name: str) -> int | None:
    text = values.get(name, "")
    if text and not (text.isdecimal() and len(text) < 10):
        raise MethodError(name, "write a whole number, such as 3")
    return int(text) if text else None

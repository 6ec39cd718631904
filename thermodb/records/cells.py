"""Keeping text from being run as a formula when a spreadsheet opens a CSV file."""

_ACTIVE = ("=", "+", "-", "@", "'", "\t", "\r")


def protect(text: str) -> str:
    """``text`` behind an apostrophe if it begins like a formula. ``unprotect`` reverses it exactly."""
    return f"'{text}" if text.startswith(_ACTIVE) else text


def unprotect(text: str) -> str:
    return text[1:] if text.startswith("'") and text[1:].startswith(_ACTIVE) else text

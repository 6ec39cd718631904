"""Where the shipped folders are: inside an installed package, or beside it in a checkout."""

from pathlib import Path
from typing import Literal


def shipped_folder(name: Literal["migrations", "seeds"]) -> Path:
    package = Path(__file__).resolve().parent
    checkout = package.parent / name
    if (package.parent / "pyproject.toml").is_file() and checkout.is_dir():
        return checkout
    return package / "_data" / name

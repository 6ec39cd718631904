"""Review, audit and history."""

from thermodb.database.base import DatabaseBase


class Curation(DatabaseBase):
    """Review, audit and history."""

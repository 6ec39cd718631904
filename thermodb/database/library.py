"""Importing parameter tables, and exporting."""

from thermodb.database.base import DatabaseBase


class Library(DatabaseBase):
    """Importing parameter tables, and exporting."""

"""Identifying peaks, and GCxGC."""

from thermodb.database.base import DatabaseBase


class Peaks(DatabaseBase):
    """Identifying peaks, and GCxGC."""

"""Dumps, verification and upgrades."""

from thermodb.database.base import DatabaseBase


class Maintenance(DatabaseBase):
    """Dumps, verification and upgrades."""

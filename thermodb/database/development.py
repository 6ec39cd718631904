"""Method development."""

from thermodb.database.base import DatabaseBase


class Development(DatabaseBase):
    """Method development."""

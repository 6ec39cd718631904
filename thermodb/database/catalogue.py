"""Compounds, phases, gases, columns and sources."""

from thermodb.database.base import DatabaseBase


class Catalogue(DatabaseBase):
    """Compounds, phases, gases, columns and sources."""

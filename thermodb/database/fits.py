"""Fitting entries and calibrations."""

from thermodb.database.base import DatabaseBase


class Fits(DatabaseBase):
    """Fitting entries and calibrations."""

"""The version of thermodb, recorded with every change to a database."""

__version__ = "0.1.0"

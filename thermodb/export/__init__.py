"""Entries and predictions as files for other programs."""

from tests.postgres import empty_template, engine, lab, library_template, postgres, sqlite, target

__all__ = ["empty_template", "engine", "lab", "library_template", "postgres", "sqlite", "target"]

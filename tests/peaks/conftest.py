from tests.postgres import engine, library_template, postgres, sqlite

__all__ = ["engine", "library_template", "postgres", "sqlite"]

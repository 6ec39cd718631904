"""Alembic's entry point. ``thermodb.store.upgrade.migrate`` hands it a connection inside a transaction."""

from alembic import context

context.configure(connection=context.config.attributes["connection"], version_table="thermodb_version")
context.run_migrations()

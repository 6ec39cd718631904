"""The schema, transactions and upgrades. docs/schema.md describes the tables."""

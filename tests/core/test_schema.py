import ast
from contextlib import closing

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from thermodb.errors import StoreError
from thermodb.resources import shipped_folder
from thermodb.store import models
from thermodb.store.engines import Location
from thermodb.store.upgrade import VERSION_TABLE, create_store, open_store


@pytest.fixture
def store(tmp_path):
    location = Location(tmp_path / "bare.db")
    create_store(location, lambda connection: None)
    with closing(open_store(location, user="tester")) as opened:
        yield opened


@pytest.mark.filterwarnings("ignore:.*expression-based index")
def test_the_migrated_schema_is_the_models(store):
    with store.reading() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": VERSION_TABLE, "compare_type": True})
        assert compare_metadata(context, models.metadata) == []
        # Alembic compares neither indexes on expressions nor check constraints.
        stored = connection.exec_driver_sql("SELECT sql FROM sqlite_master WHERE type = 'index' AND sql IS NOT NULL")
        indexes = [index for table in models.metadata.tables.values() for index in table.indexes]
        assert set(stored.scalars()) == {str(sa.schema.CreateIndex(index).compile(connection)) for index in indexes}
        for table in models.metadata.tables.values():
            migrated = {check["sqltext"] for check in sa.inspect(connection).get_check_constraints(table.name)}
            assert migrated == {str(c.sqltext) for c in table.constraints if isinstance(c, sa.CheckConstraint)}


def test_revisions_import_no_application_code():
    paths = list((shipped_folder("migrations") / "versions").glob("*.py"))
    assert paths
    for path in paths:
        imports = [
            node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.Import | ast.ImportFrom)
        ]
        assert not [node for node in imports if "thermodb" in ast.unparse(node)]


@pytest.mark.parametrize(
    ("table", "values"),
    [
        (models.synonym, {"compound_id": 99, "name": "orphan", "key": "orphan"}),
        (models.compound, {"name": "twin", "cas": "124-18-5", "classes": ""}),
        (models.imports, {"kind": "runs", "options": {}, "notes": [], "fingerprint": "", "status": "lost"}),
    ],
)
def test_the_database_enforces_integrity_and_keeps_nothing_of_a_failed_write(store, table, values):
    with pytest.raises(StoreError), store.writing() as writer:
        writer.insert(models.compound, name="decane", cas="124-18-5", classes="")
        writer.insert(table, **values)
    with store.reading() as connection:
        assert connection.execute(sa.select(models.compound)).all() == []


def test_an_edit_keeps_the_former_value_and_parameters_cannot_be_edited(store):
    with store.writing() as writer:
        number = writer.insert(models.compound, name="decan", classes="")
        writer.update(models.compound, [number], {"name": "decane", "classes": ""}, "edit", "misspelt")
        with pytest.raises(TypeError, match="immutable"):
            writer.update(models.entry, [1], {"a": 0.0}, "edit")
        event = writer.connection.execute(sa.select(models.event)).one()
    assert (event.old_values, event.new_values, event.why) == ({"name": "decan"}, {"name": "decane"}, "misspelt")

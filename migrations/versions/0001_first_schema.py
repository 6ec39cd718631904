"""The first schema."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def _required(name: str, kind: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False)


def _link(table: str, name: str, target: str, nullable: bool = False) -> sa.Column[Any]:
    return sa.Column(name, sa.Integer, sa.ForeignKey(f"{target}.id", name=f"fk_{table}_{name}"), nullable=nullable)


def _table(name: str, *parts: Any) -> None:
    change = [] if name == "change" else [_link(name, "change_id", "change")]
    number = sa.Column("id", sa.Integer, autoincrement=False, nullable=False)
    op.create_table(name, number, *change, *parts, sa.PrimaryKeyConstraint("id", name=f"pk_{name}"))


def _index(table: str, *columns: str) -> None:
    op.create_index(f"ix_{table}_{'_'.join(columns)}", table, list(columns))


def upgrade() -> None:
    _table(
        "change",
        _required("at", sa.Text),
        _required("who", sa.Text),
        _required("version", sa.Text),
        sa.UniqueConstraint("at", name="uq_change_at"),
    )
    _table(
        "compound",
        _required("name", sa.Text),
        sa.Column("cas", sa.Text),
        sa.Column("formula", sa.Text),
        sa.Column("smiles", sa.Text),
        _required("classes", sa.Text),
        sa.Column("origin", sa.Text),
        _link("compound", "merged_into", "compound", nullable=True),
        sa.CheckConstraint("merged_into <> id", name="ck_compound_merged_into"),
        sa.UniqueConstraint("cas", name="uq_compound_cas"),
    )
    _index("compound", "classes")
    op.create_index("ix_compound_name", "compound", [sa.text("lower(name)")])
    _table(
        "event",
        _required("subject", sa.Text),
        _required("subject_id", sa.Integer),
        _required("action", sa.Text),
        sa.Column("why", sa.Text),
        sa.Column("old_values", sa.Text),
        sa.Column("new_values", sa.Text),
    )
    _index("event", "subject", "subject_id")
    _table(
        "gas",
        _required("name", sa.Text),
        _required("viscosity_0", sa.Double),
        _required("exponent", sa.Double),
        _required("exponent_slope", sa.Double),
        _required("molar_mass", sa.Double),
        _required("diffusion_volume", sa.Double),
        sa.Column("reference", sa.Text),
        _link("gas", "merged_into", "gas", nullable=True),
        sa.CheckConstraint("merged_into <> id", name="ck_gas_merged_into"),
        sa.CheckConstraint("viscosity_0 > 0 AND molar_mass > 0 AND diffusion_volume > 0", name="ck_gas_positive"),
    )
    _table(
        "phase",
        _required("name", sa.Text),
        sa.Column("family", sa.Text),
        _required("interchangeable", sa.Boolean),
        sa.Column("usp", sa.Text),
        sa.Column("vendor", sa.Text),
        sa.Column("max_temperature_k", sa.Double),
        sa.Column("origin", sa.Text),
        _link("phase", "merged_into", "phase", nullable=True),
        sa.CheckConstraint("merged_into <> id", name="ck_phase_merged_into"),
    )
    _table(
        "source",
        _required("key", sa.Text),
        sa.Column("citation", sa.Text),
        sa.Column("doi", sa.Text),
        sa.Column("licence", sa.Text),
        _link("source", "merged_into", "source", nullable=True),
        sa.CheckConstraint("merged_into <> id", name="ck_source_merged_into"),
    )
    _table(
        "data_import",
        _link("data_import", "source_id", "source", nullable=True),
        _required("kind", sa.Text),
        _required("options", sa.Text),
        _required("notes", sa.Text),
        _required("fingerprint", sa.Text),
        _required("status", sa.Text),
        sa.CheckConstraint("status IN ('active', 'withdrawn')", name="ck_data_import_status"),
    )
    _index("data_import", "fingerprint")
    _table(
        "gas_alias",
        _link("gas_alias", "gas_id", "gas"),
        _required("name", sa.Text),
        sa.Column("key", sa.Text),
        sa.UniqueConstraint("key", name="uq_gas_alias_key"),
    )
    _index("gas_alias", "gas_id")
    _table(
        "gc_column",
        _required("name", sa.Text),
        _link("gc_column", "phase_id", "phase"),
        _required("length_m", sa.Double),
        _required("diameter_m", sa.Double),
        _required("film_m", sa.Double),
        sa.Column("instrument", sa.Text),
        _link("gc_column", "merged_into", "gc_column", nullable=True),
        sa.CheckConstraint("length_m > 0 AND film_m > 0 AND diameter_m > 2 * film_m", name="ck_gc_column_size"),
        sa.CheckConstraint("merged_into <> id", name="ck_gc_column_merged_into"),
    )
    _table(
        "phase_alias",
        _link("phase_alias", "phase_id", "phase"),
        _required("name", sa.Text),
        sa.Column("key", sa.Text),
        sa.UniqueConstraint("key", name="uq_phase_alias_key"),
    )
    _index("phase_alias", "phase_id")
    _table(
        "source_alias",
        _link("source_alias", "source_id", "source"),
        _required("name", sa.Text),
        sa.Column("key", sa.Text),
        sa.UniqueConstraint("key", name="uq_source_alias_key"),
    )
    _index("source_alias", "source_id")
    _table(
        "synonym",
        _link("synonym", "compound_id", "compound"),
        _required("name", sa.Text),
        sa.Column("key", sa.Text),
        sa.UniqueConstraint("key", name="uq_synonym_key"),
    )
    _index("synonym", "compound_id")
    _table(
        "calibration",
        _required("name", sa.Text),
        _required("version", sa.Integer),
        _required("kind", sa.Text),
        _link("calibration", "column_id", "gc_column"),
        _link("calibration", "import_id", "data_import"),
        _required("diameter_m", sa.Double),
        _required("beta", sa.Double),
        _required("efficiency", sa.Double),
        _required("extra_variance_s2", sa.Double),
        _required("covariance", sa.Text),
        sa.Column("details", sa.Text),
        _required("status", sa.Text),
        sa.CheckConstraint("kind IN ('reference', 'target', 'gcxgc')", name="ck_calibration_kind"),
        sa.CheckConstraint("status IN ('current', 'superseded', 'rejected')", name="ck_calibration_status"),
        sa.CheckConstraint(
            "diameter_m > 0 AND beta > 0 AND efficiency > 0 AND extra_variance_s2 >= 0",
            name="ck_calibration_size",
        ),
        sa.UniqueConstraint("name", "version", name="uq_calibration_name_version"),
    )
    _table(
        "column_alias",
        _link("column_alias", "column_id", "gc_column"),
        _required("name", sa.Text),
        sa.Column("key", sa.Text),
        sa.UniqueConstraint("key", name="uq_column_alias_key"),
    )
    _index("column_alias", "column_id")
    _table(
        "import_file",
        _link("import_file", "import_id", "data_import"),
        _required("name", sa.Text),
        _required("sha256", sa.Text),
        _required("content", sa.LargeBinary),
    )
    _index("import_file", "import_id")
    _table(
        "run",
        _link("run", "import_id", "data_import"),
        _required("name", sa.Text),
        _required("method", sa.Text),
        _link("run", "column_id", "gc_column", nullable=True),
        sa.Column("holdup_s", sa.Double),
        _link("run", "supersedes_id", "run", nullable=True),
        _required("status", sa.Text),
        sa.CheckConstraint("status IN ('current', 'superseded')", name="ck_run_status"),
        sa.CheckConstraint("holdup_s > 0", name="ck_run_holdup_s"),
    )
    _index("run", "import_id")
    _table(
        "entry",
        _required("code", sa.Text),
        _link("entry", "compound_id", "compound"),
        _link("entry", "phase_id", "phase"),
        _link("entry", "source_id", "source"),
        _link("entry", "gas_id", "gas", nullable=True),
        _link("entry", "column_id", "gc_column", nullable=True),
        _link("entry", "import_id", "data_import"),
        _link("entry", "calibration_id", "calibration", nullable=True),
        _required("a", sa.Double),
        _required("b", sa.Double),
        _required("c", sa.Double),
        sa.Column("tchar_k", sa.Double),
        sa.Column("theta_k", sa.Double),
        sa.Column("cov_tt", sa.Double),
        sa.Column("cov_th", sa.Double),
        sa.Column("cov_tc", sa.Double),
        sa.Column("cov_hh", sa.Double),
        sa.Column("cov_hc", sa.Double),
        sa.Column("cov_cc", sa.Double),
        _required("covariance_assumed", sa.Boolean),
        sa.Column("t_min_k", sa.Double),
        sa.Column("t_max_k", sa.Double),
        _required("range_assumed", sa.Boolean),
        _required("derivation", sa.Text),
        sa.Column("model_version", sa.Text),
        sa.Column("priors", sa.Text),
        sa.Column("rms", sa.Double),
        sa.Column("rms_unit", sa.Text),
        sa.Column("printed_name", sa.Text),
        sa.Column("printed_cas", sa.Text),
        sa.Column("reference", sa.Text),
        _link("entry", "file_id", "import_file", nullable=True),
        sa.Column("file_row", sa.Integer),
        sa.Column("details", sa.Text),
        _link("entry", "supersedes_id", "entry", nullable=True),
        _required("status", sa.Text),
        _required("pinned", sa.Boolean),
        sa.CheckConstraint("status IN ('proposed', 'approved', 'rejected', 'superseded')", name="ck_entry_status"),
        sa.CheckConstraint("supersedes_id <> id", name="ck_entry_supersedes_id"),
        sa.CheckConstraint("t_min_k <= t_max_k", name="ck_entry_range"),
        sa.UniqueConstraint("code", name="uq_entry_code"),
    )
    op.create_index(
        "ix_entry_listing", "entry", ["compound_id", "phase_id", "status", "source_id", "import_id", "tchar_k"]
    )
    _index("entry", "import_id")
    _table(
        "observation",
        _link("observation", "import_id", "data_import"),
        _link("observation", "run_id", "run", nullable=True),
        _link("observation", "compound_id", "compound", nullable=True),
        _link("observation", "phase_id", "phase"),
        _link("observation", "source_id", "source", nullable=True),
        _required("kind", sa.Text),
        _required("value", sa.Double),
        sa.Column("sd", sa.Double),
        sa.Column("width_s", sa.Double),
        sa.Column("temperature_k", sa.Double),
        _link("observation", "file_id", "import_file", nullable=True),
        sa.Column("file_row", sa.Integer),
        sa.Column("printed_name", sa.Text),
        sa.Column("details", sa.Text),
        _link("observation", "supersedes_id", "observation", nullable=True),
        _required("status", sa.Text),
        sa.CheckConstraint("kind IN ('time', 'ln_k', 'relative', 'kovats', 'linear')", name="ck_observation_kind"),
        sa.CheckConstraint("status IN ('current', 'superseded')", name="ck_observation_status"),
    )
    _index("observation", "compound_id")
    _index("observation", "import_id")
    _index("observation", "run_id")
    _table(
        "calibration_probe",
        _link("calibration_probe", "calibration_id", "calibration"),
        _link("calibration_probe", "observation_id", "observation"),
        _link("calibration_probe", "entry_id", "entry"),
        sa.Column("residual", sa.Double),
        sa.Column("left_out", sa.Text),
    )
    _index("calibration_probe", "calibration_id")
    _index("calibration_probe", "entry_id")
    _table(
        "entry_basis",
        _link("entry_basis", "entry_id", "entry"),
        _link("entry_basis", "basis_id", "entry"),
        sa.UniqueConstraint("entry_id", "basis_id", name="uq_entry_basis_entry_id_basis_id"),
    )
    _index("entry_basis", "basis_id")
    _table(
        "entry_observation",
        _link("entry_observation", "entry_id", "entry"),
        _link("entry_observation", "observation_id", "observation"),
        sa.Column("residual", sa.Double),
        sa.Column("left_out", sa.Text),
        sa.UniqueConstraint("entry_id", "observation_id", name="uq_entry_observation_entry_id_observation_id"),
    )
    _index("entry_observation", "observation_id")
    _table(
        "finding",
        _link("finding", "entry_id", "entry"),
        _required("rule", sa.Text),
        _required("detail", sa.Text),
        sa.Column("numbers", sa.Text),
        _required("origin", sa.Text),
        _required("state", sa.Text),
        sa.CheckConstraint("origin IN ('source', 'import', 'fit', 'audit')", name="ck_finding_origin"),
        sa.CheckConstraint("state IN ('open', 'acknowledged', 'dismissed', 'cleared')", name="ck_finding_state"),
    )
    _index("finding", "entry_id")

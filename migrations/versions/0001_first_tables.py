"""The first tables."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def _create(name, keys, required, optional=()):
    op.create_table(
        name,
        sa.Column("site", sa.Text, primary_key=True),
        *(sa.Column(column, kind, primary_key=True, autoincrement=False) for column, kind in keys.items()),
        *(sa.Column(column, kind, nullable=False) for column, kind in required.items()),
        *optional,
    )


def upgrade():
    big, text, binary = sa.BigInteger, sa.Text, sa.LargeBinary
    summary = {"mode": text, "actor": text, "fallback": sa.Boolean}
    _create("cycles", {"id": big}, {"uid": text, "time_s": big, **summary, "record": binary})
    _create("plans", {"cycle_id": big}, {"time_s": big, "record": binary})
    _create("series", {"position": sa.Integer}, {"name": text})
    _create("history", {"resolution_s": sa.Integer, "time_s": big}, {"means": binary})
    _create("alarms", {"id": text}, {"start_s": big, "record": text}, [sa.Column("end_s", big)])
    _create("audit", {"id": big}, {"uid": text, "time_s": big, "record": text})
    _create("calibrations", {"id": sa.Integer}, {"time_s": big, "origin": text, "reason": text, "body": text})
    _create(
        "adoptions",
        {"id": sa.Integer},
        {"time_s": big, "who": text, "reason": text},
        [sa.Column("version", sa.Integer)],
    )
    op.create_index("cycles_by_time", "cycles", ["site", "time_s", "uid"], unique=True)
    op.create_index("plans_by_time", "plans", ["site", "time_s"])
    op.create_index("alarms_by_start", "alarms", ["site", "start_s", "id"])
    op.create_index("audit_by_time", "audit", ["site", "time_s", "uid"], unique=True)

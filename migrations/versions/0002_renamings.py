"""Renamed zones."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade():
    op.create_table(
        "renamings",
        sa.Column("site", sa.Text, primary_key=True),
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("uid", sa.Text, nullable=False),
        sa.Column("next_cycle", sa.BigInteger, nullable=False),
        sa.Column("next_calibration", sa.Integer, nullable=False),
        sa.Column("record", sa.Text, nullable=False),
    )

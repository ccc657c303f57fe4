"""The catalog's own id, tokens and their use, and uploads that wait for a worker."""

import secrets

from alembic import op
from sqlalchemy import BigInteger, Column, Float, Integer, LargeBinary, String, Text

revision = "2"
down_revision = "1"


def upgrade() -> None:
    catalog = op.create_table("catalog", Column("id", String(32), primary_key=True))
    op.bulk_insert(catalog, [{"id": secrets.token_hex(16)}])
    op.create_index("ix_groups_identity", "groups", ["identity"])
    op.create_table(
        "tokens",
        Column("name", String(64), primary_key=True),
        Column("digest", LargeBinary, unique=True),
        Column("scopes", Integer, nullable=False),
        Column("quota", BigInteger),
        Column("time", BigInteger, nullable=False),
    )
    op.create_table(
        "usage",
        Column("name", String(64), primary_key=True),
        Column("month", String(7), primary_key=True),
        *(Column(way, BigInteger, nullable=False) for way in ("down", "up")),
    )
    op.create_table(
        "uploads",
        Column("id", String(32), primary_key=True),
        Column("time", BigInteger, nullable=False),
        Column("share", Float, nullable=False),
        Column("outcome", Text),
    )

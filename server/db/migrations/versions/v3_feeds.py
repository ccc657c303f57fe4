"""The feeds' states and the files that they have taken, and the lineages that may not grow."""

from alembic import op
from sqlalchemy import Column, LargeBinary, String, Text

revision = "3"
down_revision = "2"


def upgrade() -> None:
    op.create_table(
        "feeds",
        Column("name", String(64), primary_key=True),
        Column("status", Text, nullable=False),
        Column("memory", Text, nullable=False),
    )
    op.create_table(
        "feed_files",
        Column("name", String(64), primary_key=True),
        Column("key", LargeBinary, primary_key=True),
        Column("version", LargeBinary, nullable=False),
    )
    op.create_table(
        "retired",
        Column("name", String(64), primary_key=True),
        Column("lineage", LargeBinary, primary_key=True),
    )

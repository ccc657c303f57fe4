"""Add the tables of names, and of their groups and frames."""

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, Integer, LargeBinary, String

revision = "1"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "images",
        Column("name", String(64), primary_key=True),
        Column("identity", LargeBinary, nullable=False),
        *(
            Column(size, Integer, nullable=False)
            for size in ("width", "height", "channels", "bits")
        ),
        Column("time", BigInteger, nullable=False),
        Column("frames", Integer, nullable=False),
        *(Column(time, BigInteger) for time in ("first", "last", "duration")),
        Column("video", Boolean, nullable=False),
        Column("lineage", LargeBinary, nullable=False),
        Column("start", Integer, nullable=False),
    )
    op.create_table(
        "groups",
        Column("name", String(64), primary_key=True),
        Column("identity", LargeBinary, nullable=False),
        Column("first", Integer, primary_key=True),
        Column("run", Integer, nullable=False),
        Column("link", LargeBinary, nullable=False),
        Column("time", BigInteger, nullable=False),
    )
    op.create_table(
        "frames",
        Column("name", String(64), primary_key=True),
        Column("number", Integer, primary_key=True),
        Column("time", BigInteger),
        Column("digest", LargeBinary, nullable=False),
    )
    op.create_index("frames_by_time", "frames", ["name", "time"])

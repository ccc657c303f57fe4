"""Add the table of names."""

from alembic import op
from sqlalchemy import BigInteger, Column, Integer, LargeBinary, String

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
    )

"""The catalog's tables, and their rows."""

from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import sqlalchemy as sql

LONGEST_NAME = 64

METADATA = sql.MetaData()
IMAGES = sql.Table(
    "images",
    METADATA,
    sql.Column("name", sql.String(LONGEST_NAME), primary_key=True),
    sql.Column("identity", sql.LargeBinary, nullable=False),
    sql.Column("width", sql.Integer, nullable=False),
    sql.Column("height", sql.Integer, nullable=False),
    sql.Column("channels", sql.Integer, nullable=False),
    sql.Column("bits", sql.Integer, nullable=False),
    sql.Column("time", sql.BigInteger, nullable=False),
    sql.Column("frames", sql.Integer, nullable=False),
    sql.Column("first", sql.BigInteger),
    sql.Column("last", sql.BigInteger),
    sql.Column("duration", sql.BigInteger),
    sql.Column("video", sql.Boolean, nullable=False),
    sql.Column("lineage", sql.LargeBinary, nullable=False),
    sql.Column("start", sql.Integer, nullable=False),
)
GOPS = sql.Table(
    "groups",
    METADATA,
    sql.Column("name", sql.String(LONGEST_NAME), primary_key=True),
    sql.Column("identity", sql.LargeBinary, nullable=False, index=True),
    sql.Column("first", sql.Integer, primary_key=True),
    sql.Column("run", sql.Integer, nullable=False),
    sql.Column("link", sql.LargeBinary, nullable=False, key="prediction"),
    sql.Column("time", sql.BigInteger, nullable=False),
)
FRAMES = sql.Table(
    "frames",
    METADATA,
    sql.Column("name", sql.String(LONGEST_NAME), primary_key=True),
    sql.Column("number", sql.Integer, primary_key=True),
    sql.Column("time", sql.BigInteger),
    sql.Column("digest", sql.LargeBinary, nullable=False),
    sql.Index("frames_by_time", "name", "time"),
)
# This table has one row. The store repeats the id, so that no other catalog takes its packs for
# leftovers.
CATALOG = sql.Table("catalog", METADATA, sql.Column("id", sql.String(32), primary_key=True))
TOKENS = sql.Table(
    "tokens",
    METADATA,
    sql.Column("name", sql.String(LONGEST_NAME), primary_key=True),
    sql.Column("digest", sql.LargeBinary, unique=True),  # A revoked token has none.
    sql.Column("scopes", sql.Integer, nullable=False),
    sql.Column("quota", sql.BigInteger),  # It is in bytes a month.
    sql.Column("time", sql.BigInteger, nullable=False),
)
USAGE = sql.Table(
    "usage",
    METADATA,
    sql.Column("name", sql.String(LONGEST_NAME), primary_key=True),
    sql.Column("month", sql.String(7), primary_key=True),  # It is in UTC, as in 2026-12.
    sql.Column("down", sql.BigInteger, nullable=False),
    sql.Column("up", sql.BigInteger, nullable=False),
)
UPLOADS = sql.Table(  # A server has handed these to the workers.
    "uploads",
    METADATA,
    sql.Column("id", sql.String(32), primary_key=True),
    sql.Column("time", sql.BigInteger, nullable=False),
    sql.Column("share", sql.Float, nullable=False),
    sql.Column("outcome", sql.Text),
)
FEEDS = sql.Table(
    "feeds",
    METADATA,
    sql.Column("name", sql.String(LONGEST_NAME), primary_key=True),
    sql.Column("status", sql.Text, nullable=False),  # It is JSON, as /feeds gives it.
    sql.Column("memory", sql.Text, nullable=False),  # It is JSON, with a version.
)
FEED_FILES = sql.Table(  # Each feed has taken or refused these. A file's name need not be text.
    "feed_files",
    METADATA,
    sql.Column("name", sql.String(LONGEST_NAME), primary_key=True),
    sql.Column("key", sql.LargeBinary, primary_key=True),
    sql.Column("version", sql.LargeBinary, nullable=False),
)
# These lineages grew and were then withdrawn. Clients may hold their frames, so none of them may
# grow again.
RETIRED = sql.Table(
    "retired",
    METADATA,
    sql.Column("name", sql.String(LONGEST_NAME), primary_key=True),
    sql.Column("lineage", sql.LargeBinary, primary_key=True),
)


class Entry(NamedTuple):
    """A name's row in the catalog. The sizes are those of the last frame."""

    name: str
    identity: bytes
    width: int
    height: int
    channels: int
    bits: int
    time: int  # This is the upload's time, in seconds since 1970 UTC.
    frames: int  # This counts dropped frames too, so that each frame keeps its number.
    first: int | None  # This and `last` are times of scans, in milliseconds since 1970 UTC.
    last: int | None
    duration: int | None  # This is the length of a video or an animation, in milliseconds.
    video: bool
    lineage: bytes  # Appending keeps it. At first it is the start of the identity.
    start: int = 0  # This many frames have been dropped.


class GopRow(NamedTuple):
    identity: bytes
    first: int
    run: int
    prediction: bytes  # This is the motion from the GOP before, if it can predict this one.
    # This is its last scan's time, or else its upload's, in milliseconds since 1970 UTC.
    time: int = 0


class FrameRow(NamedTuple):
    """A frame's row, by which a scan that is sent again is recognised in whichever GOP it lies."""

    time: int | None
    digest: bytes  # This is a hash of its samples.


def moment(milliseconds: int) -> datetime:
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(milliseconds=milliseconds)

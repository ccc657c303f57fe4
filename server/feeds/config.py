"""The TOML file that names the feeds."""

import codecs
import difflib
import re
import tomllib
from contextlib import suppress
from datetime import UTC, timedelta, timezone, tzinfo
from functools import cached_property
from pathlib import Path, PurePath
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

import httpx
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from skydrip.codec.ingest import Method
from skydrip.imaging.errors import InputError
from skydrip.imaging.formats import ReadOptions
from skydrip.imaging.formats.metadata.world import read_world_file, world_transform
from skydrip.imaging.geo.crs import checked_crs

from ..db.catalog import check_name

VERSION = 1
BUCKET = re.compile(r"s3://([a-z0-9][a-z0-9.-]+)(?:/(.*))?")
LONGEST_BACKFILL = timedelta(days=7)

Kind = Literal["folder", "url", "s3"]

_LARGEST_FILE = 1 << 20
_UNITS = {"s(ec(ond)?s?)?": 1, "m(in(ute)?s?)?": 60, "h((ou)?rs?)?": 3600, "d(ays?)?": 86_400}
_LONGEST = timedelta(days=3650)
_USUAL_SECONDS: dict[Kind, int] = {"folder": 5, "url": 600, "s3": 60}
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+\u2212]) ?([0-9]{1,2})(?::?([0-5][0-9]))?", re.IGNORECASE)
_ONLY_FOR = {
    "pattern": "folder s3",
    "zone": "folder s3",
    "settle": "folder",
    "endpoint": "s3",
    "backfill": "s3",
}


def _duration(value: object) -> timedelta:
    if parts := re.fullmatch(r"([0-9]{1,9}(?:\.[0-9]+)?)\s*(\w+)", str(value).strip().lower()):
        for unit, seconds in _UNITS.items():
            length = float(parts[1]) * seconds
            if re.fullmatch(unit, parts[2]) and 0 < length <= _LONGEST.total_seconds():
                return timedelta(seconds=length)
    raise ValueError('write a time with its unit, as in "30s", "10m", "6h" or "2d"')


def _retention(value: object) -> timedelta | int | None:
    if type(value) is int and value > 0:
        return value
    try:
        return None if str(value).lower() == "forever" else _duration(value)
    except ValueError:
        raise ValueError(
            'write a time such as "24h", a bare count of frames, or "forever"'
        ) from None


def _zone(text: str) -> tzinfo:
    if text.upper() in ("UTC", "GMT", "Z"):
        return UTC
    with suppress(KeyError, ValueError, OSError):
        if not (parts := _OFFSET.fullmatch(text)):
            return ZoneInfo(text)
        offset = timedelta(hours=int(parts[2]), minutes=int(parts[3] or 0))
        if offset <= timedelta(hours=14):
            return timezone(offset if parts[1] == "+" else -offset)
    raise InputError(f'the zone {text!r} is unknown; write it as "+10:00" or "Australia/Sydney"')


Duration = Annotated[timedelta, BeforeValidator(_duration)]
Text = Annotated[str, Field(min_length=1, pattern=r"^[^\x00-\x1f]*$")]


class Feed(BaseModel):
    """One feed's settings. docs/reference/feeds.md explains each key."""

    model_config = ConfigDict(extra="forbid", frozen=True, str_strip_whitespace=True)

    name: str
    folder: Text | None = None
    url: Text | None = None
    s3: Text | None = None
    endpoint: Text | None = None
    pattern: Text = "*"
    every: Duration | None = None
    settle: Duration = timedelta(seconds=10)
    backfill: Duration = timedelta(hours=1)
    expect: Duration | None = None
    keep: Annotated[timedelta | int | None, BeforeValidator(_retention)] = timedelta(days=2)
    replace: bool = False
    variable: Annotated[Text | None, Field(coerce_numbers_to_str=True)] = None
    crs: Text | None = None
    # The file gives a path, which is then replaced by the world file's text.
    world: str | None = None
    nodata: float | None = None
    method: Method = "auto"
    zone: Text | None = None
    ahead: Duration | None = None

    @property
    def kind(self) -> Kind:
        return "folder" if self.folder else "url" if self.url else "s3"

    @property
    def seconds(self) -> float:
        """The seconds between two checks of the source."""
        return self.every.total_seconds() if self.every else _USUAL_SECONDS[self.kind]

    @cached_property
    def timezone(self) -> tzinfo | None:
        """The time zone of the times in file names."""
        return _zone(self.zone) if self.zone else None

    @property
    def options(self) -> ReadOptions:
        return ReadOptions(self.variable, self.world, self.crs, self.nodata)

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_name(self.name)
        if sum(map(bool, (self.folder, self.url, self.s3))) != 1:
            raise InputError("a feed has one source; give either folder, url or s3")
        for key in sorted(self.model_fields_set & set(_ONLY_FOR)):
            if self.kind not in _ONLY_FOR[key].split():
                raise InputError(f"{key} means nothing with {self.kind}; leave it out")
        for key, address in (("url", self.url), ("endpoint", self.endpoint)):
            if address and not _is_web_address(address):
                raise InputError(f"{key} is not a web address; write it as https://HOST/PATH")
        if self.s3 and not BUCKET.fullmatch(self.s3):
            raise InputError("s3 names no bucket; write it as s3://BUCKET/PRODUCT")
        if self.backfill > LONGEST_BACKFILL:
            raise InputError(f"backfill is too long; give at most {LONGEST_BACKFILL.days} days")
        pattern = PurePath(self.pattern)
        odd = any(part == ".." or ("**" in part and part != "**") for part in pattern.parts)
        if odd or pattern.anchor or not pattern.parts:
            raise InputError('pattern cannot be used; write it as "*.jpg" or "**/*_CH13_*.jpg"')
        if self.zone:
            _zone(self.zone)
        if self.crs:
            checked_crs(self.crs)
        return self


def _is_web_address(text: str) -> bool:
    try:
        url = httpx.URL(text)
        return url.scheme in ("http", "https") and bool(url.host) and (url.port or 0) < 1 << 16
    except (httpx.InvalidURL, UnicodeError):
        return False


def read_feeds(path: Path) -> list[Feed]:
    """Read a file of feeds. Paths in it are relative to its own folder."""
    try:
        return _feeds_of(_load(path), path.absolute().parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _load(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_FILE + 1)
        if len(data) > _LARGEST_FILE:
            raise InputError("it is too long for a list of feeds; check the path")
        wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = data.decode("utf-16" if wide else "utf-8-sig")
        text = re.sub("\r\n?", "\n", text).rstrip("\x1a")
        # Text that was copied from a web page has no-break spaces, which are left only in quotes.
        return tomllib.loads(re.sub("(?m)^[^\"'\n]+", lambda m: m[0].replace("\xa0", " "), text))
    except OSError as error:
        raise InputError(f"it cannot be read ({error.strerror}); check the path") from error
    except UnicodeError as error:
        raise InputError("it is not in UTF-8; save it so") from error
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"it is not TOML: {error}; use straight quotes, and for Windows paths single ones"
        ) from error


def _feeds_of(document: dict[str, Any], home: Path) -> list[Feed]:
    if (version := document.pop("version", VERSION)) not in (VERSION, str(VERSION)):
        raise InputError(
            f"its version, {version!r}, is unknown; write {VERSION}, or upgrade Skydrip"
        )
    tables = document.pop("feed", None)
    if document or not (tables and isinstance(tables, list)):
        cause = f"{next(iter(document))!r} lies outside any feed" if document else "it has no feeds"
        raise InputError(f"{cause}; begin each with a line [[feed]]")
    feeds: dict[str, Feed] = {}
    for number, table in enumerate(tables, 1):
        label = table.get("name", number) if isinstance(table, dict) else number
        try:
            feed = _placed(Feed.model_validate(table), home)
        except ValidationError as error:
            raise InputError(f"feed {label!r}: {_explain(error)}") from None
        except InputError as error:
            raise InputError(f"feed {label!r}: {error}") from error
        if feeds.setdefault(feed.name, feed) is not feed:
            raise InputError(f"two feeds are named {feed.name}; give each a name of its own")
    return list(feeds.values())


def _placed(feed: Feed, home: Path) -> Feed:
    """Resolve a feed's paths against the folder of its file, and read its world file."""

    def path(text: str) -> Path:
        return home / (Path(text).expanduser() if text.startswith("~/") else text)

    if world := feed.world and read_world_file(path(feed.world)):
        world_transform(world)
    folder = feed.folder and str(path(feed.folder))
    return feed.model_copy(update={"folder": folder, "world": world or None})


def _explain(error: ValidationError) -> str:
    first = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    key = str(next(iter(first["loc"]), "it"))
    if first["type"] == "extra_forbidden":
        close = difflib.get_close_matches(key.lower(), Feed.model_fields, 1)
        return f"there is no key {key!r}; write {', '.join(close or Feed.model_fields)}"
    if first["type"] == "missing":
        return f"it has no {key}; add one"
    remedy = first["msg"].removeprefix("Value error, ").lower()
    if first["type"] == "string_pattern_mismatch":
        remedy = "put a path with backslashes in single quotes"
    return f"{key} cannot be {first['input']!r}; {remedy}"

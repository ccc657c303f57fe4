"""What an operator can set. Each field is also a variable, as in SKYDRIP_CACHE_BYTES."""

from pathlib import Path
from typing import Annotated, Any, Literal

from platformdirs import user_data_path
from pydantic import Field, NonNegativeInt, PositiveInt, SecretStr, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from skydrip.imaging.errors import InputError

PREFIX = "SKYDRIP_"
# This caches the frames that have been predicted from what some client holds.
PREDICTION_BYTES = 128 << 20
ANSWER_BYTES = 64 << 20  # This caches the plans and packets that another client may ask for.
CACHE_BYTES = 128 << 20  # This holds about the coefficients of a 5,424 x 5,424 disc.
MAX_UPLOAD_BYTES = 2 << 30  # A 21,696 x 21,696 colour picture takes 1.4 GB uncompressed.
LEAST_INGEST_BYTES = 512 << 20  # The libraries alone take over half of this.

Seconds = Annotated[float, Field(gt=0, le=1e6)]


class Settings(BaseSettings):
    # docs/reference/settings.md is generated from the fields and their docstrings.
    model_config = SettingsConfigDict(
        env_prefix=PREFIX, env_ignore_empty=True, frozen=True, use_attribute_docstrings=True
    )

    data: Path = Field(default_factory=lambda: user_data_path("skydrip", False) / "server")
    """The data folder. By default it is `skydrip/server` in the user's own data folder, such as
    `~/.local/share`."""
    cache_bytes: NonNegativeInt = CACHE_BYTES
    """The memory for decoded chunks of pictures, which all clients share."""
    feeds: Path | None = None
    """A TOML file of sources to follow."""

    database: SecretStr | None = None
    """A database for the catalog, as `postgresql://USER:PASSWORD@HOST/NAME`. Without it, the
    catalog is an SQLite file in the data folder."""
    store: str | None = None
    """A bucket for the packs, as `s3://BUCKET/PREFIX`. Without it, they are in the data folder."""
    # Not the usual AWS variables, which would also steer the feeds' requests to public buckets.
    s3_endpoint: str | None = None
    """The URL of the store, if it is not Amazon's."""
    s3_region: str = "us-east-1"
    """The store's region."""
    s3_key: str | None = None
    """The store's access key. A store requires it, so that no metadata service is asked for one."""
    s3_secret: SecretStr | None = None
    """The secret that goes with the access key."""

    workers: bool = False
    """Whether `skydrip worker` ingests the uploads, in place of the server."""
    worker_seconds: Seconds = 15
    """How long a worker or a server may be silent before it counts as dead."""

    token: SecretStr | None = None
    """A token that allows everything, besides the tokens in the catalog. It must be printable
    ASCII without spaces."""
    private: bool = False
    """Whether reading needs a token too."""
    origins: str = ""
    """Other sites whose pages may open a WebSocket, as `https://a.example,https://b.example`."""
    proxies: str = "127.0.0.1,::1"
    """The addresses and networks whose `X-Forwarded-For` header is trusted."""

    max_connections: PositiveInt = 4000
    """The most requests and WebSockets under way. More get status 503."""
    max_connections_each: PositiveInt = 200
    """The same limit for one address, which a whole fleet may share. More get status 429."""
    max_request_rate: Annotated[float, Field(gt=0)] = 20
    """The most requests a second from one address. More get status 429."""
    max_work_seconds: Seconds = 30
    """The most processor time for one plan, one batch of packets, or one packet of an answer by
    mail. A request that needs more gets status 413."""
    max_uploads: PositiveInt = 32
    """The most uploads under way. More get status 503."""
    max_upload_bytes: PositiveInt = MAX_UPLOAD_BYTES
    """The largest upload, counting all its files. A larger one gets status 413."""
    max_ingest_seconds: Seconds = 1800
    """The most time for reading one upload. One that needs more gets status 413."""
    max_ingest_bytes: Annotated[int, Field(ge=LEAST_INGEST_BYTES, le=1 << 50)] = 4 << 30
    """The most memory for reading one upload, on Linux. One that needs more gets status 413."""

    drain_seconds: Annotated[float, Field(ge=0, le=1e6)] = 6
    """How long uploads may go on after SIGTERM."""
    log_level: Literal["error", "warning", "info"] = "warning"
    """How much is logged: `error`, `warning`, or `info`, which adds a line for each request."""
    log_format: Literal["text", "json"] = "text"
    """The form of the log's lines: `text`, as key=value, or `json`."""


def read_settings(data: Path | None = None, **options: Any) -> Settings:  # noqa: ANN401
    """Read the settings from the environment. A command's options override them, unless None."""
    options["data"] = data
    given = {key: value for key, value in options.items() if value is not None}
    try:
        return Settings(**given)
    except ValidationError as error:
        first = error.errors()[0]
        variable = PREFIX + str(first["loc"][0]).upper()
        raise InputError(
            f"{variable} cannot be used ({first['msg'].lower()}); correct it or unset it"
        ) from None


def folder_settings(folder: Path) -> Settings:
    """Return the settings of a server that has only this folder, whatever the environment says."""
    return Settings.model_construct(data=folder)

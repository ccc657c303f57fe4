"""What an operator can set. Each field is also a variable, as in SKYDRIP_CACHE_BYTES."""

from pathlib import Path
from typing import Annotated, Any, Literal

from platformdirs import user_data_path
from pydantic import Field, NonNegativeInt, PositiveInt, SecretStr, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from skydrip.imaging.errors import InputError

PREFIX = "SKYDRIP_"
PREDICTION_BYTES = 128 << 20  # For frames that have been predicted from what some client holds.
ANSWER_BYTES = 64 << 20  # For plans and packets that another client may ask for.
CACHE_BYTES = 128 << 20  # About the coefficients of a 5,424 x 5,424 disc.
MAX_UPLOAD_BYTES = 2 << 30  # A 21,696 x 21,696 colour picture takes 1.4 GB uncompressed.
LEAST_INGEST_BYTES = 512 << 20  # The libraries alone take over half of this.

Seconds = Annotated[float, Field(gt=0, le=1e6)]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix=PREFIX, env_ignore_empty=True, frozen=True)

    data: Path = Field(default_factory=lambda: user_data_path("skydrip", False) / "server")
    cache_bytes: NonNegativeInt = CACHE_BYTES  # Of decoded chunks, for all clients together.
    feeds: Path | None = None  # A TOML file of sources to follow.

    database: SecretStr | None = None  # A URL of PostgreSQL. None: SQLite in the data folder.
    store: str | None = None  # s3://BUCKET/PREFIX. None: the data folder.
    # Not the usual AWS variables, which would also steer the feeds' requests to public buckets.
    s3_endpoint: str | None = None
    s3_region: str = "us-east-1"
    s3_key: str | None = None
    s3_secret: SecretStr | None = None

    workers: bool = False  # Whether uploads go to `skydrip worker`.
    worker_seconds: Seconds = 15  # A worker or a server that is silent for so long has died.

    token: SecretStr | None = None  # One for everything, besides those in the catalog.
    private: bool = False  # Whether reading needs a token too.
    origins: str = ""  # Other sites whose pages may open a WebSocket, with commas between.
    proxies: str = "127.0.0.1,::1"  # Addresses and networks whose X-Forwarded-For is believed.

    max_connections: PositiveInt = 4000
    max_connections_each: PositiveInt = 200  # Of one address, behind which a fleet may lie.
    max_request_rate: Annotated[float, Field(gt=0)] = 20  # A second, of one address.
    max_work_seconds: Seconds = 30  # Of processor time, for one batch of packets.
    max_uploads: PositiveInt = 32
    max_upload_bytes: PositiveInt = MAX_UPLOAD_BYTES
    max_ingest_seconds: Seconds = 1800
    max_ingest_bytes: Annotated[int, Field(ge=LEAST_INGEST_BYTES, le=1 << 50)] = 4 << 30

    drain_seconds: Annotated[float, Field(ge=0, le=1e6)] = 6  # For uploads, after SIGTERM.
    log_level: Literal["error", "warning", "info"] = "warning"
    log_format: Literal["text", "json"] = "text"


def read_settings(data: Path | None = None, **options: Any) -> Settings:  # noqa: ANN401
    """The environment's settings, but for a command's options that are not None."""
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
    """Of a server that has nothing but this folder, whatever the environment says."""
    return Settings.model_construct(data=folder)

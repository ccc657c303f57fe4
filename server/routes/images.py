"""The routes that upload, list, describe and delete pictures."""

import asyncio
import gzip
import json
from collections.abc import AsyncIterator
from datetime import datetime
from http import HTTPStatus
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Path, Query, Request, Response
from fastapi.responses import StreamingResponse
from fastapi.security import HTTPBearer
from pydantic import AwareDatetime, BaseModel, Field

from skydrip.imaging.errors import SkydripError
from skydrip.protocol.listing import LONGEST_MATCH, is_chosen, tag_of

from ..db.tables import Entry, moment
from ..errors import status_of
from ..http import static
from ..http.encodings import accepts, headers_for
from ..http.forms import FORM_TYPE
from ..http.receipts import counted
from ..library.addition import Added
from ..library.library import Library
from ..queue.upload_job import Ingest, IngestOptions

REPORT_SECONDS = 2.0
BEARER = HTTPBearer(auto_error=False)  # It only describes; the middleware checks the token.


class Description(BaseModel):
    """The sizes are those of the last frame. A still has nothing after `valid`."""

    name: str
    width: int
    height: int
    channels: int
    bits: int = Field(description="Of each sample")
    id: str = Field(description="A hash of the content, in 16 hexadecimal digits")
    time: datetime = Field(description="Of the upload")
    valid: datetime | None = Field(None, description="Its own time; of a loop, its last frame's")
    frames: int | None = None
    dropped: int | None = Field(None, description="Older frames, whose numbers are not used again")
    first: datetime | None = Field(None, description="The time of the first scan")
    last: datetime | None = None
    seconds: float | None = Field(None, description="The length of a video or an animation")

    @classmethod
    def of(cls, entry: Entry) -> "Description":
        shown = {"id": entry.identity.hex(), "time": moment(1000 * entry.time)}
        moving: dict[str, object] = dict.fromkeys(("frames", "first", "last"))
        if entry.last is not None:
            shown["valid"] = moment(entry.last)
        if entry.frames > 1:
            moving |= {"frames": entry.frames - entry.start, "dropped": entry.start or None}
            if entry.first is not None and entry.last is not None:
                moving |= {"first": moment(entry.first), "last": moment(entry.last)}
            if entry.duration is not None:
                moving["seconds"] = entry.duration / 1000
        return cls.model_validate(entry._asdict() | shown | moving)


class Stored(Description):
    added: int | None = Field(
        None, description="If they are not all: how many of the frames are new"
    )
    notes: list[str] | None = Field(None, description="What was left out or changed")

    @classmethod
    def after(cls, added: Added) -> "Stored":
        new = None if added.frames == added.entry.frames else added.frames
        return cls(**dict(Description.of(added.entry)), added=new, notes=[*added.notes] or None)


class Listing(BaseModel):
    images: list[Description]


class Choice(BaseModel):
    match: str | None = Field(
        None, max_length=LONGEST_MATCH, description="A part of a name, or a pattern such as goes-*"
    )
    after: str | None = Field(None, description="Only names that come after this one")
    limit: int | None = Field(None, ge=1)
    since: AwareDatetime | None = Field(
        None, description="Leave out earlier uploads. The ETag still covers them"
    )


class Post(IngestOptions):
    progress: bool = Field(False, description="Report on a long ingest, in lines of JSON")
    receipt: str | None = Field(None, max_length=32, description="A random word, to name it by")


class Put(Post):
    check: bool = Field(False, description="Only judge the token, name, options and size")
    size: int = Field(0, description="With check: the bytes of the files")


class Cancellation(BaseModel):
    cancelled: bool = Field(description="If false, it is too late: the upload may be stored")


class Failure(BaseModel):
    error: str = Field(description="One line: the cause, then the remedy")


async def _library(request: Request) -> Library:
    library: Library = request.app.state.library
    return library


def _upload_route(media_type: str, schema: dict[str, Any]) -> dict[str, Any]:
    """Return the options of an upload's route.

    The body is described by hand, since FastAPI would read a declared one into memory.
    """
    return {
        "dependencies": [Depends(BEARER)],
        "status_code": HTTPStatus.CREATED,
        "response_model": Stored,
        "response_model_exclude_none": True,
        "responses": {
            200: {"model": Stored, "description": "The name was there before"},
            202: {"content": {"application/jsonl": {}}, "description": "With `progress`: reports"},
            204: {"description": "With `check`: it would be accepted"},
        },
        "openapi_extra": {
            "requestBody": {"required": True, "content": {media_type: {"schema": schema}}}
        },
    }


_FILE = {"type": "string", "format": "binary"}
_FORM = {
    "type": "object",
    "required": ["file"],
    "properties": {"file": {"type": "array", "items": _FILE}, "name": {"type": "string"}}
    | IngestOptions.model_json_schema()["properties"],
}

TheLibrary = Annotated[Library, Depends(_library)]
FAILURES: dict[int | str, dict[str, Any]] = {
    "default": {"model": Failure, "description": "A failure"}
}
BINARY: dict[int | str, dict[str, Any]] = {
    200: {"content": {"application/octet-stream": {"schema": _FILE}}}
}
router = APIRouter(responses=FAILURES)


@router.get("/images", response_model=Listing)
def list_images(
    request: Request, library: TheLibrary, choice: Annotated[Choice, Query()]
) -> Response:
    """Pictures by name. 304 if `If-None-Match` has the `ETag`, and gzip if that saves bytes."""
    entries = [e for e in library.entries() if is_chosen(e.name, choice.match, choice.after)]
    page = entries[: choice.limit]
    images = [Description.of(entry).model_dump(mode="json", exclude_none=True) for entry in page]
    # A page that a browser has kept learns from `viewer` that there is a newer one.
    headers = {"viewer": static.version(), "etag": tag_of(images)}
    if headers["etag"].removeprefix("W/") in request.headers.get("if-none-match", ""):
        return Response(status_code=HTTPStatus.NOT_MODIFIED, headers=headers)
    if choice.since:
        since = choice.since.timestamp()
        images = [image for image, entry in zip(images, page, strict=True) if entry.time >= since]
    body = json.dumps({"images": images}, separators=(",", ":")).encode()
    if accepts(request, "gzip"):
        packed = gzip.compress(body, mtime=0)
        if announced := headers_for("gzip", body, packed):
            body, headers = packed, headers | announced
    return Response(body, headers=headers, media_type="application/json")


@router.post("/images", **_upload_route(FORM_TYPE, _FORM))
async def post_image(
    request: Request, response: Response, post: Annotated[Post, Query()]
) -> Stored | Response:
    """Upload from a form. Several files make a loop. `name` is by default the first file's."""
    request = counted(request, post.receipt)
    uploads = request.app.state.uploads
    ingest = uploads.watch(post.receipt, await uploads.from_form(post, request))
    return await _answer(ingest, post, response)


@router.put("/images/{name}", **_upload_route("application/octet-stream", _FILE))
async def put_image(
    name: str, request: Request, response: Response, put: Annotated[Put, Query()]
) -> Stored | Response:
    """Upload a file. The answer comes when the picture can be fetched.

    With `check` it is 204. With `progress` it may be 202, and end in the description or a failure.
    """
    uploads = request.app.state.uploads
    if put.check:
        await uploads.check(name, put, request, put.size)
        return Response(status_code=HTTPStatus.NO_CONTENT)
    request = counted(request, put.receipt)
    ingest = uploads.watch(put.receipt, await uploads.from_body(name, put, request))
    return await _answer(ingest, put, response)


@router.delete("/uploads/{receipt}", dependencies=[Depends(BEARER)])
async def cancel_upload(
    receipt: Annotated[str, Path(max_length=32)], request: Request
) -> Cancellation:
    """Cancel the upload that was sent with this `receipt`."""
    return Cancellation(cancelled=request.app.state.uploads.cancel(receipt))


@router.delete(
    "/images/{name}",
    status_code=HTTPStatus.NO_CONTENT,
    response_class=Response,
    dependencies=[Depends(BEARER)],
)
def delete_image(name: str, library: TheLibrary) -> None:
    """Remove a name, and its data unless another name has the same picture."""
    library.remove(name)


async def _ends_soon(ingest: Ingest) -> bool:
    await asyncio.wait([ingest.outcome], timeout=REPORT_SECONDS)
    return ingest.outcome.done()


async def _reports(ingest: Ingest) -> AsyncIterator[str]:
    """Yield reports of progress, and then the outcome.

    They cross the link, so they are few. They also keep a proxy from timing out.
    """
    while True:
        yield f'{{"done":{ingest.share:.2f}}}\n'
        if await _ends_soon(ingest):
            break
    try:
        yield Stored.after(ingest.outcome.result()).model_dump_json(exclude_none=True) + "\n"
    except SkydripError as error:
        yield json.dumps({"error": str(error), "status": status_of(error)}) + "\n"


async def _answer(ingest: Ingest, asked: Post, response: Response) -> Stored | Response:
    if asked.progress and not await _ends_soon(ingest):
        unbuffered = {"x-accel-buffering": "no"}  # nginx would otherwise hold the reports back.
        return StreamingResponse(
            _reports(ingest), HTTPStatus.ACCEPTED, unbuffered, "application/jsonl"
        )
    added = await ingest.outcome
    if added.existed:
        response.status_code = HTTPStatus.OK
    return Stored.after(added)

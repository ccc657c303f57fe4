"""The routes that upload, list, describe and delete pictures."""

import gzip
from datetime import UTC, datetime
from http import HTTPStatus
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Request, Response
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from pydantic import BaseModel, Field

from . import pages
from .catalog import Entry, check_name
from .encodings import accepts, headers_for
from .library import Added, Library
from .uploads import FORM_TYPE


class Description(BaseModel):
    name: str
    width: int
    height: int
    channels: int
    bits: int = Field(description="8 or 16 for each sample")
    id: str = Field(description="A hash of the content, in 16 hexadecimal digits")
    time: datetime = Field(description="Of the upload")

    @classmethod
    def of(cls, entry: Entry) -> "Description":
        shown = {"id": entry.identity.hex(), "time": datetime.fromtimestamp(entry.time, UTC)}
        return cls.model_validate(entry._asdict() | shown)


class Listing(BaseModel):
    images: list[Description]


class Failure(BaseModel):
    error: str = Field(description="One line: the cause, then the remedy")


async def _library(request: Request) -> Library:
    library: Library = request.app.state.library
    return library


async def _check_token(
    request: Request,
    bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))],
) -> None:
    request.app.state.token.check(bearer.credentials if bearer else None)


def _upload_route(media_type: str, schema: dict[str, Any]) -> dict[str, Any]:
    """The body is described by hand: FastAPI would read a declared one before the token's check."""
    return {
        "dependencies": [Depends(_check_token)],
        "status_code": HTTPStatus.CREATED,
        "responses": {200: {"model": Description, "description": "It replaced another picture"}},
        "openapi_extra": {
            "requestBody": {"required": True, "content": {media_type: {"schema": schema}}}
        },
    }


_FILE = {"type": "string", "format": "binary"}
_FORM = {
    "type": "object",
    "required": ["file"],
    "properties": {"file": _FILE, "name": {"type": "string"}},
}

TheLibrary = Annotated[Library, Depends(_library)]
router = APIRouter(responses={"default": {"model": Failure, "description": "A failure"}})


@router.get("/healthz")
async def health() -> dict[str, str]:
    """Answers as long as the server runs."""
    return {"status": "ok"}


@router.get("/images", response_model=Listing)
def list_images(request: Request, library: TheLibrary) -> Response:
    """Every picture, by name. Compressed if the client accepts gzip and that saves bytes."""
    listing = Listing(images=[Description.of(entry) for entry in library.entries()])
    # A page that a browser has kept learns from this that there is a newer one.
    body, headers = listing.model_dump_json().encode(), {"viewer": pages.version()}
    if accepts(request, "gzip"):
        packed = gzip.compress(body, mtime=0)
        if announced := headers_for("gzip", body, packed):
            body, headers = packed, headers | announced
    return Response(body, headers=headers, media_type="application/json")


@router.post("/images", **_upload_route(FORM_TYPE, _FORM))
async def post_image(request: Request, response: Response) -> Description:
    """Upload from a form. Without a `name`, the file's name less its suffix is used."""
    return _answer(await request.app.state.uploads.from_form(request), response)


@router.put(
    "/images/{name}", response_model=Description, **_upload_route("application/octet-stream", _FILE)
)
async def put_image(
    name: str, request: Request, response: Response, check: bool = False
) -> Description | Response:
    """Upload a PNG, JPEG or TIFF file. The answer comes when the picture can be fetched.

    With `check`, only the token and the name are judged, and the answer is 204.
    """
    if check:
        check_name(name)
        return Response(status_code=HTTPStatus.NO_CONTENT)
    return _answer(await request.app.state.uploads.from_body(name, request), response)


@router.get("/images/{name}")
def describe_image(name: str, library: TheLibrary) -> Description:
    """One picture's entry in the list."""
    return Description.of(library.entry(name))


@router.delete(
    "/images/{name}",
    status_code=HTTPStatus.NO_CONTENT,
    response_class=Response,
    dependencies=[Depends(_check_token)],
)
def delete_image(name: str, library: TheLibrary) -> None:
    """Remove a name, and its data unless another name has the same picture."""
    library.remove(name)


def _answer(added: Added, response: Response) -> Description:
    if added.replaced:
        response.status_code = HTTPStatus.OK
    return Description.of(added.entry)

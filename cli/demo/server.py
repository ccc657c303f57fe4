"""The demo in a browser: the viewer behind a link that the page can change, and a JPEG to beat."""

import io
from contextlib import ExitStack
from functools import lru_cache
from typing import Self

import numpy as np
from fastapi import FastAPI, Request, Response
from PIL import Image

from skydrip.client.net.address import Address
from skydrip.codec import Look, Raster
from skydrip.codec.coding.parts import Part
from skydrip.codec.render.samples import read_samples
from skydrip.imaging.display import for_eyes
from skydrip.linksim import PROFILES, Profile, Relay
from skydrip.server.http import static
from skydrip.server.http.base import LOOPBACK
from skydrip.server.run import Server
from skydrip.server.store.picture import StoredPicture

from ..gateway.gateway import create_gateway
from ..link import find_profile

_OUTAGE_SECONDS = 5
_JPEG_QUALITY = 90
_END_OF_JPEG = b"\xff\xd9"  # After this, a decoder shows and smooths what came before the cut.


@lru_cache(maxsize=8)
def progressive_jpeg(picture: StoredPicture) -> bytes:
    """Make a JPEG of the last frame as the viewer shows it, black where it is transparent."""
    header = picture.header
    last = read_samples(Part(picture, header.frames - 1), header.bounds)
    raster = for_eyes(Raster(last, header.meaning), Look())
    samples = np.atleast_3d(raster.samples)
    if raster.channels in (2, 4):
        samples = samples[:, :, :-1] * (samples[:, :, -1:] > 0)
    if samples.dtype != np.uint8:
        samples = np.interp(samples, (samples.min(), samples.max()), (0, 255)).round()
    file = io.BytesIO()
    image = Image.fromarray((samples if raster.channels >= 3 else samples[:, :, 0]).astype("u1"))
    image.save(file, "JPEG", quality=_JPEG_QUALITY, progressive=True, optimize=True)
    return file.getvalue()


class DemoServer:
    def __init__(self, server: Server, profile: Profile, first: str) -> None:
        self._server = server
        self._first = first
        self._profile = profile
        self._running = ExitStack()
        self._relay = self._running.enter_context(Relay(profile, (LOOPBACK, server.port)))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._running.close()

    def create_app(self) -> FastAPI:
        app = create_gateway(Address.of_server(f"{LOOPBACK}:{self._relay.port}"))
        app.get("/demo")(self._page)
        app.get("/demo/setup")(self._setup)
        app.get("/demo/jpeg/{name}")(self._jpeg)
        app.put("/demo/cut")(self._cut)
        app.put("/demo/profile/{name}")(self._change_link)
        return app

    def _page(self, request: Request) -> Response:
        return static.page(request, "demo.html", server="")

    def _setup(self) -> dict[str, object]:
        profiles = {name: f"{name}, {link.down_rate:,.0f} bit/s" for name, link in PROFILES.items()}
        return {"first": self._first, "profile": self._profile.name, "profiles": profiles}

    def _jpeg(self, name: str, size: int) -> Response:
        start = progressive_jpeg(self._server.library.open(name))[:size]
        return Response(start + _END_OF_JPEG, media_type="image/jpeg")

    def _cut(self) -> None:
        self._relay.cut(_OUTAGE_SECONDS)

    def _change_link(self, name: str) -> None:
        self._profile, port = find_profile(name), self._relay.port
        self._running.close()
        relay = Relay(self._profile, (LOOPBACK, self._server.port), port)
        self._relay = self._running.enter_context(relay)

"""A session, through which a program asks for views of one picture or loop and reads them."""

import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Self

from skydrip.codec.decoder_warmup import warm_up_decoder
from skydrip.codec.progression.view import View
from skydrip.imaging.errors import InputError, SkydripError
from skydrip.imaging.frames import Clip
from skydrip.imaging.meaning import Meaning
from skydrip.imaging.raster import Raster

from .cache.cache import Cache, default_folder
from .net.address import Address, without_latest
from .net.connector import Connector
from .net.network import Network, RealNetwork
from .net.retry import PATIENCE
from .transfer.downloader import Downloader
from .transfer.progress import Progress, State
from .transfer.rendering import Rendering
from .transfer.target import Degrees, FetchTarget, newest_of


class Session:
    """Fetches one view after another of the picture or loop at a URL.

    `max_bytes` caps the TCP payload of the whole session, and `seconds` caps its time.
    `patience` is how long to keep reconnecting, in seconds. `notify` is told, in a sentence,
    of things that the user should know and that are not failures. `token` is for reading, and
    overrides SKYDRIP_READ_TOKEN.
    """

    def __init__(
        self,
        url: str,
        *,
        cache: Path | str | None = None,
        max_bytes: int | None = None,
        seconds: float | None = None,
        patience: float = PATIENCE,
        notify: Callable[[str], None] = lambda text: None,
        token: str | None = None,
        _network: Network | None = None,
    ) -> None:
        url, self._latest = without_latest(url)
        address = Address.of_picture(url)
        for name, number in (("bytes", max_bytes), ("seconds", seconds), ("patience", patience)):
            if number is not None and not number >= 0:
                raise InputError(f"{name} is {number}; give a number from 0")
        warm_up_decoder()
        self._network = _network or RealNetwork()
        self._started = self._network.now()
        seconds = math.inf if seconds is None else seconds
        folder = Path(cache) if cache else default_folder()
        self._notify, self._told_of_chart = notify, False
        self._cache = Cache(folder, address.url, address.name, notify, min(seconds, patience))
        self._connector = Connector(address, self._network, max_bytes, patience, token)
        self._downloader = Downloader(
            self._cache, self._connector, self._network, self._started + seconds, notify
        )
        self.look(View())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._connector.hang_up()
        self._cache.release(self.view.frames)

    def look(self, view: View, *, bbox: Degrees | None = None, live: bool = False) -> None:
        """Choose the view that `stream` fetches. It may be changed in mid-stream.

        `bbox` is west, south, east and north in degrees, in place of a region. A `live` view of
        a video gives each GOP as long on the link as it takes to play.
        Naming the same view again does nothing, except to undo `stop`.
        """
        if self._latest:
            view = newest_of(view)
        target, old = FetchTarget(view, bbox, live), self._downloader.target
        if (target.view, target.box, live) != (old.view, old.box, old.live):
            self._downloader.take_up(target)
        elif self._downloader.state == State.STOPPED:
            self._downloader.take_up(old)

    def stop(self) -> None:
        """Let `stream` end once the packets that are on their way have been kept."""
        self._downloader.stop()

    def wait_for_change(self, max_bytes: int | None = None) -> None:
        """Have `stream` wait until a frame is added or the picture replaced, and fetch what is new.

        `max_bytes` is a new budget for that, in place of the session's.
        While it waits, other processes may use the picture.
        """
        self._downloader.wait_for_change(max_bytes)

    def stream(self) -> Iterator[Progress]:
        """Fetch until the view is done or a budget is used up. The last report says which."""
        while True:
            ended, state = self._downloader.step(), self._downloader.state
            self._tell_of_chart()
            yield self.progress
            if ended and self._downloader.state == state:
                return

    def _tell_of_chart(self) -> None:
        held = self._cache.held
        if self.view.prefer and held and held.header.is_palette and not self._told_of_chart:
            self._told_of_chart = True
            self._notify("Note: rules do not reorder a chart; name a region to get a part first")

    @property
    def view(self) -> View:
        return self._downloader.target.view

    @property
    def checked(self) -> bool:
        """Whether the server has said which picture the name stands for. If not, it may be old."""
        return self._cache.checked

    @property
    def failure(self) -> SkydripError | None:
        """Why the last connection failed. It is None again once another is answered."""
        return self._connector.retries.failure

    @property
    def shape(self) -> tuple[int, int] | None:
        """The rows and columns of `picture`, once the server has described it."""
        held = self._rendering.held
        return self._downloader.target.shape(held.header) if held else None

    @property
    def frames(self) -> range:
        """The numbers of the frames that the view names, as far as is known. A still has one."""
        return self._cache.place.chosen(self.view.frames)

    @property
    def meaning(self) -> Meaning | None:
        """The whole picture's meaning, once the server has described it."""
        held = self._cache.held
        return held.header.meaning if held else None

    @property
    def progress(self) -> Progress:
        downloader, held = self._downloader, self._rendering.held
        target, forecasts = downloader.target, downloader.forecasts.values()
        left = sum(each.bytes_left for each in forecasts) / target.turns.share_met
        frames = held and self._cache.place.within(target.view.frames, held.header.frames)
        return Progress(
            downloader.state,
            self._network.bytes,
            downloader.image_bytes,
            downloader.view_bytes,
            self._network.now() - self._started,
            0 if downloader.state == State.DONE else round(left) if forecasts else None,
            self._connector.pacer.rate,
            lambda: target.quality(held, frames) if held and frames else None,
        )

    @property
    def max_error(self) -> float | None:
        """The bound that checksums confirm for the view. 0 is exact, and None is no bound."""
        return self._rendering.max_error

    def picture(self) -> Raster:
        """Return the best picture of the view so far. For a loop, that is the last held frame."""
        if (raster := self._rendering.picture()) is None:
            raise self._why_nothing()
        return raster

    def clip(self) -> Clip:
        """Return the best frames of the view so far. Each GOP is rebuilt when it is reached."""
        if (clip := self._rendering.clip()) is None:
            raise self._why_nothing()
        return clip

    @property
    def _rendering(self) -> Rendering:
        return Rendering(self._cache, self._downloader.target, self._downloader.state == State.DONE)

    def _why_nothing(self) -> SkydripError:
        if failure := self.failure or (self._cache.held and self._downloader.target.error):
            return failure
        if held := self._cache.held:
            self.view.area(held.header)
        cost = self._connector.opening_cost
        remedy = {
            State.OUT_OF_BYTES: f"allow more bytes: connecting alone takes up to {cost:,}",
            State.OUT_OF_TIME: "allow more time",
        }.get(self._downloader.state, "let it run for longer")
        return InputError(f"nothing of the picture has arrived; {remedy}")

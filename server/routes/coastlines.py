"""The routes from which the viewer gets its coastlines."""

import base64
import binascii
from typing import TYPE_CHECKING, Annotated

from fastapi import APIRouter, Path, Query, Request, Response

from skydrip.codec.syntax.meaning_grid import read_grid
from skydrip.codec.syntax.varint import Reader
from skydrip.imaging.errors import InputError
from skydrip.imaging.meaning import Grid
from skydrip.imaging.raster import MAX_SIDE

from ..errors import NotFoundError
from ..http.bodies import while_connected

if TYPE_CHECKING:  # The gateway uses this module too, and has no metrics library.
    from ..runtime.encoder_pool import EncoderPool

# With a browser's request and the head of the answer, a sheet stays within 2 kB.
_ACROSS_THE_LINK = {"size": 1300, "fit_size": 650, "fineness": 64}
_ON_THIS_MACHINE = {"size": 40_000, "fit_size": 4000, "fineness": 80}
_LONGEST_GRID = 6000

Side = Annotated[int, Path(ge=1, le=MAX_SIDE)]

router = APIRouter(include_in_schema=False)
local_router = APIRouter(include_in_schema=False)


@router.get("/coasts/{order}/{identity}/{name}")
async def of_picture(request: Request, order: str, identity: str, name: str) -> Response:
    """Code coastlines for a stored picture. A server takes no grid from its clients."""

    def code() -> Response:
        series = request.app.state.library.series(name)
        identities = [gop.identity.hex() for gop in series.gops]
        if identity not in identities:
            raise NotFoundError(f"{name!r} is another picture now; open it again")
        header = series.open(identities.index(identity)).header
        return _sheet(order, header.meaning.grid, header.width, header.height, _ACROSS_THE_LINK)

    encoders: EncoderPool = request.app.state.encoders
    return await while_connected(request, encoders.run(code))


@local_router.get("/coasts/{order}/{width}/{height}")
def of_grid(
    order: str, width: Side, height: Side, grid: Annotated[str, Query(max_length=_LONGEST_GRID)]
) -> Response:
    """Code coastlines for a `grid`, which is given as its bytes from a header, in base64."""
    try:
        reader = Reader(base64.b64decode(grid, validate=True), "the grid")
    except (binascii.Error, ValueError):
        raise InputError("the grid is not in base64; let the viewer ask for coastlines") from None
    return _sheet(order, read_grid(reader), width, height, _ON_THIS_MACHINE)


def _sheet(
    order: str, grid: Grid | None, width: int, height: int, allowance: dict[str, int]
) -> Response:
    from skydrip.imaging.coastlines.sheet import SheetLimits, SheetRequest, sheet_of
    from skydrip.imaging.geo.projection import projection_of

    wanted = SheetRequest.parse(order)
    return Response(sheet_of(projection_of(grid, width, height), wanted, SheetLimits(**allowance)))

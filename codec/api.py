"""Pictures to `.drip` files and back, whether still, moving or by one of the papers' methods."""

from collections.abc import Iterable, Mapping

from skydrip.imaging.errors import InputError
from skydrip.imaging.frames import Clip, Frame
from skydrip.imaging.raster import Scene

from .coding.series import among
from .files.clipfile import ClipFile, encode_clip
from .files.dripfile import Decoded, encode_tree, is_by_method, plan_for
from .ingest import Method
from .ingest.quadtree import Quadtree
from .progression.view import ALL, Frames, View
from .rules.rule import Rule


def encode(
    raster: Scene | Clip,
    *,
    max_bytes: int | None = None,
    max_error: float = 0,
    method: Method = "auto",
    prefer: Iterable[Rule] = (),
) -> bytes:
    """Make a `.drip` file, exact or within `max_error`, unless `max_bytes` ends it first."""
    view = View(max_error=max_error, prefer=tuple(prefer))
    if isinstance(raster, Clip):
        return encode_clip(raster, max_bytes, view, method)
    tree = Quadtree(raster, method)
    return encode_tree(tree, max_bytes, plan_for(tree, view, strict=True))


def decode(data: bytes, options: Mapping[str, object] | None = None) -> Decoded:
    """Decode the best picture in a `.drip` file or any prefix of one. Only a bad header raises.

    The papers' methods take `options`, and those that are not progressive need the whole file.
    """
    if is_by_method(data):
        from .methods import container

        return container.decode(data, options)
    if options:
        raise InputError("this file's codec has no options; leave them out")
    return ClipFile(data).decoded()


class _Whole:
    """What one of `methods` has decoded, all at once."""

    def __init__(self, decoded: Decoded) -> None:
        self.max_error, self.cut, self.damage = decoded.max_error, decoded.cut, decoded.damage
        self._frames = list(decoded.clip.frames()) if decoded.clip else [Frame(decoded.raster)]

    def clip(self, frames: Frames = ALL) -> Clip:
        wanted = [self._frames[number] for number in among(len(self._frames), frames)]
        return Clip(wanted.__iter__, len(wanted))


def open_file(data: bytes, options: Mapping[str, object]) -> "ClipFile | _Whole":
    return _Whole(decode(data, options)) if options or is_by_method(data) else ClipFile(data)

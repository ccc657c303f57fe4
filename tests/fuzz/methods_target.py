"""The target for files of the papers' codecs: a header without its check, then a payload."""

from itertools import product

from skydrip import codec
from skydrip.codec import Raster, methods
from skydrip.codec.methods import container, envelope
from skydrip.codec.syntax.varint import Reader
from skydrip.imaging.errors import SkydripError
from tests.support.pictures import clouds

_MOST_SAMPLES = 5000
_SUBJECTS = Raster(clouds(24, 32)), Raster(clouds(17, 19, 3, "uint16"))


def read_method_file(data):
    head, _ = envelope._read_head(reader := Reader(data, "the file"))
    if head.form.width * head.form.height * head.form.channels * head.frames > _MOST_SAMPLES:
        raise SkydripError("too large to be quick")
    shown = codec.decode(envelope.wrap(head, reader.rest())).raster
    assert shown.form == head.form


def method_files():
    for name, subject in product(methods.available(), _SUBJECTS):
        head, payload, _ = envelope.unwrap(container.encode(subject, name, max_bytes=300).data)
        yield envelope.wrap(head, b"")[:-2] + payload.data

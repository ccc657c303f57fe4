"""A boat and a shore that talk only by mail."""

from skydrip.client.mail import mail
from skydrip.protocol.mail.answer import answers_in
from skydrip.protocol.mail.request import asks_in
from skydrip.server.lru import Cache
from skydrip.server.routes.mail import answer_from


class Boat:
    def __init__(self, library, cache, image="sky"):
        self.library, self.cache, self.image = library, cache, image

    def ask(self, view=None, max_bytes=100_000, **options):
        return mail.ask(self.image, view, max_bytes=max_bytes, cache=self.cache, **options)

    def answer(self, text):
        (ask,) = asks_in(text.encode())
        file = answer_from(self.library, ask, Cache(1 << 27).get)
        assert len(file) <= ask.max_bytes
        return file

    def order(self, *arguments, **options):
        """The answer's file, still on its way."""
        return self.answer(self.ask(*arguments, **options))

    def receive(self, file):
        (answer,) = answers_in(file)
        return mail.Received(answer, self.cache)

    def fetch(self, *arguments, **options):
        return self.receive(self.order(*arguments, **options))


def b2f(body, *files):
    """A message as Winlink's programs store it."""
    head = "Mid: 4JK2M9QX7TPA\r\nDate: 2024/06/03 14:02\r\nFrom: N0CALL\r\nTo: SMTP:a@land.test\r\n"
    head += f"Subject: Weather\r\nContent-Transfer-Encoding: 8bit\r\nBody: {len(body)}\r\n"
    head += "".join(f"File: {len(file)} file {n}.bin\r\n" for n, file in enumerate(files))
    return b"".join(part + b"\r\n" for part in (head.encode(), body, *files))

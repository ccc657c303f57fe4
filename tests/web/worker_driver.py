"""The worker in Chromium with no page around it, spoken to as src/api.ts says."""

import base64
import io
import time

import numpy as np
from PIL import Image

from tests.support.chromium import WEB
from tests.support.servers import PATIENCE

_START = """(script) => {
    window.heard = [];
    window.worker = new Worker(URL.createObjectURL(new Blob([script])));
    worker.onerror = (error) => heard.push({ kind: "crash", text: error.message });
    worker.onmessage = async ({ data }) => {
        if (data.kind === "frame") {
            window.frame?.detail.bitmap.close();
            data.backdrop?.bitmap.close();
            window.frame = data;
            data = { kind: "frame", place: data.detail.place };
        } else if (data.kind === "rendered") {
            data.rendered.detail.bitmap.close();
            data = { kind: "rendered", frame: data.rendered.frame };
        } else if (data.result instanceof Blob) {
            data.result = new Uint8Array(await data.result.arrayBuffer()).toBase64();
        }
        heard.push(data);
    };
}"""
_FRAME = """() => {
    const { bitmap } = frame.detail;
    const { width, height } = bitmap;
    const canvas = Object.assign(document.createElement("canvas"), { width, height });
    canvas.getContext("2d").drawImage(bitmap, 0, 0);
    return canvas.toDataURL().split(",")[1];
}"""
_IN_DATABASE = """async (argument) => {
    const settled = (request) => new Promise((resolve) => {
        request.onsuccess = () => resolve(request.result);
    });
    const database = await settled(indexedDB.open("skydrip"));
    const names = [...database.objectStoreNames];
    const transaction = database.transaction(names, "readwrite");
    const stores = Object.fromEntries(names.map((name) => [name, transaction.objectStore(name)]));
    const result = await (%s)(stores, settled, argument);
    database.close();
    return result;
}"""
# Parts come from memory, as the worker does, so that the link carries only what the worker counts.
_AS_URL = "script => URL.createObjectURL(new Blob([script], { type: 'text/javascript' }))"
_CRASHES = "self.onunhandledrejection = (event) => reportError(event.reason);"
_NO_ICON = "<link rel=icon href=data:,>"
FULL_RANGE = {"black": 0, "white": 255}


def _built(stem):
    return next((WEB / "dist").glob(f"{stem}-*.js"))


def _worker_code():
    page = (WEB / "dist" / "index.html").read_text()
    return page.partition("<script id=decoder type=text/plain>")[2].removesuffix("</script>")


def from_png(text):
    return np.asarray(Image.open(io.BytesIO(base64.b64decode(text))).convert("RGBA"))


class Worker:
    """A tab that opens the picture at `url`. `prelude` runs before the worker.

    `script` takes the place of the viewer's own worker, and has no parts.
    """

    def __init__(self, context, url, prelude="", parts=(), script=None):
        # A page that no server sent counts as public, and may not open sockets to loopback.
        context.grant_permissions(["local-network-access"])
        self.page = context.new_page()
        self.heard = []
        self._tickets = self._statuses_read = 0
        origin = url.partition("/images/")[0]
        blank = f"{origin}/blank"
        self.page.route(blank, lambda route: route.fulfill(content_type="text/html", body=_NO_ICON))
        self.page.goto(blank)
        self.page.unroute(blank)
        self.page.evaluate(_START, _CRASHES + prelude + (script or _worker_code()))
        for part in () if script else ("exact", "quality", "tools", "storage", *parts):
            self.call("join", part, self.page.evaluate(_AS_URL, _built(part).read_text()))
        self.post("open", name=url.rpartition("/")[2], url=url)

    def post(self, kind, **fields):
        self.page.evaluate("it => worker.postMessage(it)", {"kind": kind, **fields})

    def wait_for(self, kind, condition=lambda message: True, since=0):
        deadline = time.monotonic() + PATIENCE / 2
        while True:
            self.heard += self.page.evaluate("heard.splice(0)")
            assert self.all_of("crash") == []
            for message in self.heard[since:]:
                if message["kind"] == kind and condition(message):
                    return message
            assert time.monotonic() < deadline, self.heard[-3:]
            self.page.wait_for_timeout(20)

    def all_of(self, kind):
        return [message for message in self.heard if message["kind"] == kind]

    def want(self, sharp=False, **view):
        self._tickets += 1
        self.post("want", ticket=self._tickets, view={"sharp": sharp, **view})

    def pause(self):
        self._tickets += 1
        self.post("want", ticket=self._tickets)

    def status(self, state, held=0):
        """The next status of the last wish in that state, with at least so many bytes held."""

        def fits(message):
            status = message["status"]
            wished = (status["state"], status["ticket"]) == (state, self._tickets)
            return wished and status["held"] >= held

        message = self.wait_for("status", fits, self._statuses_read)
        self._statuses_read = self.heard.index(message, self._statuses_read) + 1
        return message["status"]

    def fetch(self, **view):
        self.want(**view)
        return self.status("done")

    def call(self, name, *args):
        number = len(self.heard)
        self.post("call", call=number, name=name, args=list(args))
        answer = self.wait_for("answer", lambda message: message["call"] == number, number)
        assert answer.get("error") is None
        return answer["result"]

    def held(self):
        """The packet bytes that it holds, without fetching any."""
        self.pause()
        return self.status("idle")["held"]

    def in_database(self, job, argument=None):
        """`job` is a function of the stores, of `settled` and of the argument."""
        self.call("stored")  # This waits for all earlier writes.
        return self.page.evaluate(_IN_DATABASE % job, argument)

    def saved(self, region):
        return from_png(self.call("save", list(region), FULL_RANGE))

    def show(self, region, shrinkage=1, contrast=FULL_RANGE):
        """The next frame's description, and its pixels."""
        scene = {"region": region, "shrinkage": shrinkage, "contrast": contrast}
        self.post("show", scene=scene)
        return self.wait_for("frame", since=len(self.heard)), from_png(self.page.evaluate(_FRAME))

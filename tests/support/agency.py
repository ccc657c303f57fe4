"""An agency's web server and its public bucket, on loopback."""

import hashlib
import threading
from email.utils import format_datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote, urlsplit
from xml.sax.saxutils import escape

PAGE = 3  # Keys.


class Agency:
    """`requests` has each one's path, headers and status. `troubles` are the next replies."""

    def __init__(self):
        self.files, self.requests, self.troubles = {}, [], []
        self.validates = True
        agency = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                status, headers, body = agency._reply(self.path, self.headers)
                agency.requests.append((self.path, self.headers, status))
                self.send_response_only(status)
                for field in ({"content-length": len(body)} | headers).items():
                    self.send_header(*field)
                self.end_headers()
                self.wfile.write(body)

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    def put(self, path, body, time=None):
        self.files[path] = body, time

    @property
    def downloads(self):
        return [path for path, _, status in self.requests if status == 200 and "?" not in path]

    def _reply(self, target, headers):
        if self.troubles:
            return self.troubles.pop(0)
        _, _, path, query, _ = urlsplit(target)
        if (query := dict(parse_qsl(query))).get("list-type") == "2":
            return 200, {}, self._listing(path, query).encode()
        if unquote(path) not in self.files:
            return 404, {}, b""
        body, time = self.files[unquote(path)]
        tag = f'"{hashlib.sha256(repr((body, time)).encode()).hexdigest()[:8]}"'
        if headers["if-none-match"] == tag:
            return 304, {}, b""
        fields = {"etag": tag} | ({"last-modified": format_datetime(time, True)} if time else {})
        return 200, fields if self.validates else {}, body

    def _listing(self, bucket, query):
        keys = sorted(
            p[len(bucket) :] for p in self.files if p.startswith(bucket + query["prefix"])
        )
        start = int(query.get("continuation-token", "+/0=").strip("+/="))
        items = [f"<Contents><Key>{escape(key)}</Key><ETag>1</ETag></Contents>" for key in keys]
        more = f"<NextContinuationToken>+/{start + PAGE}=</NextContinuationToken>"
        body = "".join(items[start : start + PAGE]) + more * (start + PAGE < len(keys))
        space = "http://s3.amazonaws.com/doc/2006-03-01/"
        return f'<ListBucketResult xmlns="{space}">{body}</ListBucketResult>'

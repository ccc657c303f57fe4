"""nginx in front of one server, with the shipped TLS settings."""

import contextlib
import os
import signal
import tempfile
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import trustme

from tests.support.cluster import NGINX_CONF, nginx
from tests.support.processes import LOOPBACK, free_ports


@contextlib.contextmanager
def proxy_to(server_port: int, key: trustme.KeyType | None) -> Iterator[int]:
    """Yields nginx's port. With a kind of key it speaks TLS, and clients here trust it."""
    with tempfile.TemporaryDirectory() as name, mock.patch.dict(os.environ):
        (folder := Path(name)).chmod(0o711)
        if key:  # As public authorities do, it sends a certificate and one intermediate.
            root = trustme.CA(key_type=key)
            leaf = root.create_child_ca(key_type=key).issue_cert(LOOPBACK, key_type=key)
            root.cert_pem.write_to_path(folder / "root.pem")
            leaf.private_key_pem.write_to_path(folder / "privkey.pem")
            for pem in leaf.cert_chain_pems:
                pem.write_to_path(folder / "fullchain.pem", append=True)
            os.environ["SSL_CERT_FILE"] = str(folder / "root.pem")
        (port,) = free_ports(1)
        listen = f" ssl; include {NGINX_CONF.with_name('tls.conf')}" if key else ""
        proxy = nginx(folder, port, [server_port] * 2, listen)
        try:
            proxy.start()
            yield port
        finally:
            proxy.kill(signal.SIGTERM)

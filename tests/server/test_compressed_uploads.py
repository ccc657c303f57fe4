"""Uploads under gzip or bzip2."""

import gzip

import numpy as np

from tests.support.picture_files import noise, npy_bytes
from tests.support.servers import AUTHORIZED, LiveServer


def test_the_upload_limit_counts_what_a_file_unpacks_to(tmp_path):
    with LiveServer(tmp_path, max_upload_bytes=50_000) as server:

        def post(*files):
            parts = [("file", ("sea.npy.gz", gzip.compress(data))) for data in files]
            return server.request("POST", "/images", files=parts, headers=AUTHORIZED)

        assert post(npy_bytes(noise((20, 24)))).json()["name"] == "sea"
        blank = npy_bytes(np.zeros((200, 200), np.uint8))
        refusal = post(blank, blank)
        assert refusal.status_code == 413
        assert "limit of 50,000 bytes" in refusal.json()["error"]

"""What is on the disk when an upload is acknowledged, as the system calls show."""

import re
import shutil
import subprocess
import sys

import pytest

UPLOAD = """
import os, pathlib, sys
import numpy
from skydrip.codec import Raster
from skydrip.server.library.library import Library

library = Library(pathlib.Path(sys.argv[1]))
library.add("sky", Raster(numpy.zeros((4, 4), "uint8")))
os._exit(0)
"""


@pytest.mark.skipif(not shutil.which("strace"), reason="this needs strace")
def test_pack_catalog_and_folders_are_synced_in_order_before_an_upload_returns(tmp_path):
    log, data = tmp_path / "calls", tmp_path / "new" / "data"
    trace = ["strace", "-f", "--seccomp-bpf", "-y", "-o", log, "-e", "trace=/sync|unlink|mkdir"]
    subprocess.run([*trace, sys.executable, "-c", UPLOAD, data], check=True)
    found = re.findall(rf'(sync|unlink|mkdir)\w*\(.*?{tmp_path}([^">]*)', log.read_text())
    calls = [(call, re.sub(r"\w{16}\.pack", "PACK", path)) for call, path in found]
    for folder in ("/new", "/new/data", "/new/data/packs"):
        assert ("sync", folder.rpartition("/")[0]) in calls[calls.index(("mkdir", folder)) :]
    later = iter(calls[calls.index(("sync", "/new/data/packs/PACK")) :])
    assert ("sync", "/new/data/packs") in later
    assert ("sync", "/new/data/catalog.sqlite") in later
    assert ("unlink", "/new/data/catalog.sqlite-journal") in later
    assert next(later) == ("sync", "/new/data")

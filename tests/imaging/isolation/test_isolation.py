"""A child can fail in any way, and its parent learns how and runs nothing that it sends."""

import io
import os
import pickle
import signal
import subprocess
import sys
import time
from contextlib import suppress
from functools import partial

import psutil
import pytest

from skydrip.imaging.errors import InputError
from skydrip.imaging.isolation import parent
from skydrip.imaging.isolation.messages import Limits, receive_reply
from skydrip.imaging.isolation.parent import Cause, ChildError, run_once
from skydrip.imaging.raster import check_size

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="some limits need Linux")

LIMITS = Limits(60, 1 << 28, memory_is_extra=True)


@pytest.fixture(params=["fork", "new interpreter"])
def forks(request, monkeypatch):
    monkeypatch.setattr(parent, "FORKS", request.param == "fork")
    return parent.FORKS


def test_plain_data_comes_back_as_it_was(forks):
    data = [b"\0" * 200_000, {"a": [1.5, None, b"", "\udcff\n"], "b": b"two"}, True, 1 << 70]
    assert run_once(partial(list, data), LIMITS, ()) == data


def test_a_refusal_comes_back_as_the_nearest_class_that_the_caller_knows(forks):
    with pytest.raises(InputError, match="crop") as raised:
        run_once(partial(check_size, 1 << 19, 1 << 19), LIMITS, [InputError])
    assert raised.type is InputError


@pytest.mark.parametrize(
    ("job", "limits", "cause"),
    [
        (os.abort, LIMITS, Cause.CRASHED),
        (partial(signal.raise_signal, signal.SIGKILL), LIMITS, Cause.KILLED),
        (partial(sum, range(1 << 60)), LIMITS._replace(processor_seconds=0.1), Cause.CRASHED),
        (partial(time.sleep, 60), LIMITS._replace(seconds=0.2), Cause.TIMED_OUT),
        (partial(bytes, 1 << 29), LIMITS, Cause.OUT_OF_MEMORY),
        (partial(int, "x"), LIMITS, Cause.BUG),
        (object, LIMITS, Cause.BUG),
    ],
    ids=["abort", "kill", "endless loop", "stall", "greed", "exception", "result is not plain"],
)
def test_each_failure_has_its_cause_and_leaves_no_process(forks, job, limits, cause):
    before = psutil.Process().children()
    with pytest.raises(ChildError) as raised:
        run_once(job, limits, ())
    assert raised.value.cause == cause
    assert psutil.Process().children() == before


def test_a_child_dies_with_its_parent(forks, tmp_path):
    script = f"""from functools import partial
from skydrip.imaging.isolation import messages, parent
parent.FORKS = {forks}
job = partial(exec, "import os, time; os.mkdir('started'); time.sleep(60)")
parent.run_once(job, messages.Limits(60, 1 << 40), ())"""
    with subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path) as process:
        while not (tmp_path / "started").exists() and process.poll() is None:
            time.sleep(0.02)
        [child] = psutil.Process(process.pid).children()
        process.kill()
    deadline = time.monotonic() + 20
    with suppress(psutil.NoSuchProcess):
        while child.status() != psutil.STATUS_ZOMBIE:
            assert time.monotonic() < deadline
            time.sleep(0.02)


def framed(data):
    return len(data).to_bytes(8) + data


@pytest.mark.parametrize(
    "data",
    [
        framed(pickle.dumps(["done", 1])),
        framed(b"7"),
        framed(b'["hello"]'),
        framed(b"[" * 100_000),
        framed(b'["done", {"$bytes": null}]') + b"\xff" * 8,
    ],
    ids=["pickle", "no list", "unknown kind", "deep", "vast"],
)
def test_what_is_not_a_reply_is_refused(data):
    with pytest.raises(ValueError):  # noqa: PT011 - the words are json's.
        receive_reply(io.BytesIO(data), 1 << 20)

"""No bytes from outside lead a kernel past the end of an array."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from .bounds import checked_environment

TESTS = Path(__file__).parents[1]
# A test in these folders is run again with the checks on if its name has one of these words.
FOLDERS = "codec", "protocol", "fuzz"
WORDS = "(garbage or rubbish or damage or flipped or wrong_payload) and not formats"


def run_checked(environment, *arguments):
    command = [sys.executable, "-m", "tests.fuzz.bounds", "-q", "-pno:cacheprovider", *arguments]
    return subprocess.run(
        command, env=environment, cwd=TESTS.parent, capture_output=True, text=True, check=False
    )


def test_bad_input_leads_no_kernel_out_of_bounds(pytestconfig, tmp_path):
    environment = checked_environment(pytestconfig.cache.mkdir("checked-kernels"))
    folders = (TESTS / name for name in FOLDERS)
    run = run_checked(environment, *folders, "-k", WORDS, f"--basetemp={tmp_path}")
    assert run.returncode == 0, run.stdout + run.stderr


@pytest.mark.skipif("NUMBA_BOUNDSCHECK" in os.environ, reason="it needs unchecked kernels")
def test_that_run_refuses_kernels_without_checks():
    run = run_checked(os.environ, "--version")
    assert run.returncode
    assert "bounds checks are off" in run.stderr

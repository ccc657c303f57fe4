"""One target under atheris. It goes on after a find, and keeps one input for each cause."""

import gc
import hashlib
import importlib
import pkgutil
import sys
import time
import traceback
import warnings
from pathlib import Path
from types import FunctionType

import atheris
from numba.core.dispatcher import Dispatcher

from .bounds import prove_bounds_checks
from .targets import TARGETS

SLOW_SECONDS = 5  # It is processor time, for an input of a few kilobytes.
_GUIDING = ("skydrip.imaging", "skydrip.codec", "skydrip.protocol", "skydrip.client")
# The first two have plain functions that kernels inline.
_UNGUIDING = (".kernels", ".fractal.domains", ".comparison", ".analysis")


def instrument():
    """Instrument our Python, but not what numba compiles, as it cannot read such bytecode."""
    for package in map(importlib.import_module, _GUIDING):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if not any(part in module.name for part in _UNGUIDING):
                importlib.import_module(module.name)
    objects = gc.get_objects()
    compiled = {each.py_func for each in objects if type(each).__mro__.count(Dispatcher)}
    for function in {each for each in objects if type(each) is FunctionType} - compiled:
        module = function.__globals__.get("__name__", "")
        if module.startswith(_GUIDING) and not any(part in module for part in _UNGUIDING):
            atheris.instrument_func(function)


def main(name, corpus, finds, *flags):
    target, causes = TARGETS[name], set()
    prove_bounds_checks()
    for number, seed in enumerate(target.seeds()):
        target.survives(seed)  # No kernel is then compiled on the fuzzer's time.
        Path(corpus, f"seed-{number}").write_bytes(seed)
    instrument()
    warnings.simplefilter("error", RuntimeWarning)

    def keep(cause, data):
        if cause not in causes:
            causes.add(cause)
            path = Path(finds, hashlib.sha256(data).hexdigest()[:12])
            path.write_bytes(data)
            print(f"FIND {path}: {cause}\n{traceback.format_exc()}", flush=True)

    def try_input(data):
        before = time.process_time()
        try:
            target.survives(data)
        except Exception as error:
            where = traceback.extract_tb(error.__traceback__)[-1]
            keep(f"{type(error).__name__} at {where.filename}:{where.lineno}", data)
        if (spent := time.process_time() - before) > SLOW_SECONDS:
            keep(f"{spent:.0f} s of CPU", data)

    print(f"Ready after {time.process_time():.1f} s of CPU", flush=True)
    atheris.Setup([sys.argv[0], corpus, "-print_final_stats=1", *flags], try_input)
    atheris.Fuzz()


main(*sys.argv[1:])

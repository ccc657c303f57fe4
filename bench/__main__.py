"""Measure every figure and print a table. It fails if one has fallen back past its floor."""

import argparse
import sys
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules

from skydrip.codec.warmup import warm_up

from . import peers
from .results import Result, Scenes

CHECKOUT = Path(__file__).resolve().parents[1]
_HELPERS = ("peers", "results")
# Every other module or package here is a part, and defines `measure`.
PARTS = [module.name for module in iter_modules([str(CHECKOUT / "bench")])]
PARTS = [name for name in PARTS if name not in _HELPERS and not name.startswith("_")]


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3f}"


def _row(result: Result) -> str:
    floor = verdict = ""
    if result.floor is not None:
        floor = f"{'at least' if result.at_least else 'at most'} {_number(result.floor)}"
        verdict = "holds" if result.holds else "FELL BACK"
    goals = "; ".join(
        f"goal {goal:,g}, {'met' if result.reaches(goal) else 'not met'}" for goal in result.goals
    )
    value = _number(result.value)
    return f"{result.what:52} {value:>7}  {floor:16} {verdict:9}  {goals:36}  {result.detail}"


def report(results: Iterable[Result]) -> list[Result]:
    """Prints each as it is measured, and returns those that fell back."""
    fallen = []
    for result in results:
        print(_row(result), flush=True)
        if not result.holds:
            fallen.append(result)
    return fallen


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument("--data", type=Path, default=CHECKOUT.parent / "shared" / "data")
    parser.add_argument("--out", type=Path, default=CHECKOUT / "bench" / "out")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()!r}")
    scenes = Scenes.read(options.data)
    if not scenes.grey:
        sys.exit(f"{options.data} has no bench/grey pictures; name the data folder with --data")
    options.out.mkdir(parents=True, exist_ok=True)
    print(f"With {peers.versions()}. Ratios are geometric means over scenes.", flush=True)
    warm_up()
    fallen = []
    for name in options.parts or PARTS:
        print(f"\n{name}", flush=True)
        fallen += report(import_module(f"bench.{name}").measure(scenes, options.out))
    print(f"\nPlots are in {options.out}.")
    if fallen:
        sys.exit("\n".join(["These fell back:", *map(_row, fallen)]))
    print("No figure fell back.")


if __name__ == "__main__":
    main()

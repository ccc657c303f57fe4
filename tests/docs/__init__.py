"""Tests of the manual, and the generator of the pages that are made from the code."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
REFERENCE = ROOT / "docs" / "reference"

"""Rewrite the generated pages: `python -m tests.docs`."""

from . import REFERENCE
from .generated import PAGES

for name, generate in PAGES.items():
    (REFERENCE / name).write_text(generate(), encoding="utf-8")

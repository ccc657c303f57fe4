"""What both ends must agree on about a list of pictures: its filter, and its tag."""

import hashlib
import json
from fnmatch import fnmatchcase
from typing import Any

LONGEST_MATCH = 200

Described = dict[str, Any]  # One picture's JSON.


def is_chosen(name: str, match: str | None, after: str | None) -> bool:
    """Case is ignored in `match`. Without a wildcard it may be any part of the name."""
    if match and not set("*?[") & set(match):
        match = f"*{match}*"
    return name > (after or "") and fnmatchcase(name.lower(), (match or "*").lower())


def tag_of(images: list[Described]) -> str:
    """The list's ETag. A client that has merged changes into its copy checks the result by it."""
    text = json.dumps(images, sort_keys=True, separators=(",", ":"))
    return f'W/"{hashlib.sha256(text.encode()).hexdigest()[:16]}"'

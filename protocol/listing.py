"""What both ends must agree on about a list of pictures: its filter, and its tag."""

import hashlib
import json
from fnmatch import fnmatchcase
from typing import Any

LONGEST_MATCH = 200

Described = dict[str, Any]  # The JSON that describes one picture.


def is_chosen(name: str, match: str | None, after: str | None) -> bool:
    """Whether a name passes a filter. `match` ignores case, and with no wildcard is any part."""
    if match and not set("*?[") & set(match):
        match = f"*{match}*"
    return name > (after or "") and fnmatchcase(name.lower(), (match or "*").lower())


def tag_of(images: list[Described]) -> str:
    """Return a list's ETag. A client uses it to check its copy after merging changes into it."""
    text = json.dumps(images, sort_keys=True, separators=(",", ":"))
    return f'W/"{hashlib.sha256(text.encode()).hexdigest()[:16]}"'

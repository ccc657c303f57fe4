"""`skydrip demo`: a server, a slow link and a briefing, all on this machine."""


def demo() -> None:
    """Demo."""

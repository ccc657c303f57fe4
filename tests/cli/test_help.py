"""`skydrip --help`, as a newcomer reads it."""

import re

from typer.main import get_command

from skydrip.cli.main import app


def test_the_boat_s_commands_come_first_and_every_command_is_listed_once_and_whole(skydrip):
    _, _, listing = skydrip("--help").partition("\nOn the boat:\n")
    names = re.compile(r"^  (\w+) ", re.MULTILINE).findall
    assert names(listing.partition("\n\n")[0]) == ["get", "view", "list", "ask", "receive"]
    assert sorted(names(listing)) == sorted(get_command(app).commands)
    assert "..." not in listing
    assert "Other:" not in listing

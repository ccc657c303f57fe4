"""The list of commands in `skydrip --help`, under a heading for each kind of user."""

from collections import defaultdict
from typing import Any

from typer.core import TyperCommand, TyperGroup


class GroupedCommands(TyperGroup):
    """Lists each command under its `rich_help_panel`, which Typer's plain help would ignore."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:  # noqa: ANN401
        groups: dict[str, list[tuple[str, str]]] = defaultdict(list)
        width = max(map(len, self.commands))
        for name, command in self.commands.items():
            assert isinstance(command, TyperCommand | TyperGroup)
            # The first sentence is wrapped where Typer would cut it short.
            summary = command.get_short_help_str(limit=1000)
            groups[command.rich_help_panel or "Other"].append((name.ljust(width), summary))
        for heading, rows in groups.items():
            with formatter.section(heading):
                formatter.write_dl(rows)

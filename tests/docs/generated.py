"""The pages of commands and of settings, made from the code's own help texts."""

import re

import typer

from skydrip.cli.main import app
from skydrip.server.settings import PREFIX, Settings

REGENERATE = "python -m tests.docs"
_NOTICE = f"<!-- Generated from the code. Change the code, then run `{REGENERATE}`. -->"

_COMMANDS = """# Commands

This page lists every command and option, as `skydrip COMMAND --help` does. An option that can
be left out is off or unset by default, unless its row gives a default.
[The client](client.md) explains the exit statuses, budgets and the cache.
"""

_SETTINGS = """# Settings

A server reads these environment variables when it starts, and so do `worker`, `token`, `check`,
`backup` and `restore`. An option of [the command](commands.md#skydrip-serve) overrides the
variable of the same name, and an empty variable counts as unset. Give sizes as plain numbers of
bytes, and times in seconds. The client has [variables of its own](client.md#variables).
"""


def _text(words):
    """Plain text as one line of Markdown that a table's cell can hold."""
    pieces = re.split("(`[^`]*`)", " ".join((words or "").split()))
    pieces[::2] = (re.sub(r"([*<])", r"\\\1", piece) for piece in pieces[::2])
    return "".join(pieces).replace("|", r"\|")


def _table(heads, rows):
    lines = [heads, ["---"] * len(heads), *rows]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def _commands(group, name="skydrip"):
    """Each command under its full name, in the order of `--help`."""
    for word in group.list_commands(typer.Context(group)):
        command = group.commands[word]
        if not command.hidden:
            yield f"{name} {word}", command
            if hasattr(command, "commands"):
                yield from _commands(command, f"{name} {word}")


def _untyped(flags):
    """An argument's Python type, as in "FILE <list[Path]>", tells a user nothing."""
    return flags if flags.startswith("-") else flags.partition(" <")[0]


def _section(name, command):
    context = typer.Context(command, info_name=name)
    usage = " ".join([name, *command.collect_usage_pieces(context)])
    records = filter(None, (each.get_help_record(context) for each in command.params))
    rows = [(_text(f"`{_untyped(flags)}`"), _text(meaning)) for flags, meaning in records]
    table = "\n" + _table(("Argument or option", "Meaning"), rows) if rows else ""
    return f"## {name}\n\n{_text(command.help)}\n\n```text\n{usage}\n```\n{table}"


def commands_page():
    commands = dict(_commands(typer.main.get_command(app)))
    index = [
        (
            f"[`{name}`](#{name.replace(' ', '-')})",
            command.rich_help_panel,
            _text(command.get_short_help_str(200)),
        )
        for name, command in commands.items()
        if name.count(" ") == 1
    ]
    groups = [group for _, group, _ in index]
    index.sort(key=lambda row: groups.index(row[1]))
    sections = (_section(name, command) for name, command in commands.items())
    return "\n".join([_NOTICE, _COMMANDS, _table(("Command", "Group", "Job"), index), *sections])


def _default(name, field):
    if field.default_factory or field.default in (None, ""):
        return ""
    value = field.default
    if name.endswith("_bytes"):
        size = f"{value / 2**30:g} GiB" if value >= 2**30 else f"{value / 2**20:g} MiB"
        return f"`{value}` ({size})"
    return f"`{str(value).lower() if isinstance(value, bool) else value}`"


def settings_page():
    rows = [
        (f"`{PREFIX}{name.upper()}`", _default(name, field), _text(field.description))
        for name, field in Settings.model_fields.items()
    ]
    return "\n".join([_NOTICE, _SETTINGS, _table(("Variable", "Default", "Meaning"), rows)])


PAGES = {"commands.md": commands_page, "settings.md": settings_page}

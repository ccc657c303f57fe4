import enum
import inspect
import re
import shlex

import pytest
import typer

from skydrip import client, codec, linksim
from skydrip.cli.main import app
from skydrip.codec import formats
from skydrip.server.feeds.config import Feed
from skydrip.server.settings import Settings

from . import REFERENCE, ROOT
from .generated import PAGES as GENERATED
from .generated import REGENERATE
from .markdown import PAGES, blocks, code_spans, first_cells, name_of, prose

MOST_GUIDE_WORDS = 6000


@pytest.mark.parametrize("name", GENERATED)
def test_a_generated_page_is_up_to_date(name):
    written = (REFERENCE / name).read_text(encoding="utf-8")
    assert written == GENERATED[name](), f"{name} is out of date; run `{REGENERATE}`"


def test_every_setting_is_explained():
    assert [name for name, field in Settings.model_fields.items() if not field.description] == []


def section(page, heading):
    return prose(REFERENCE / page).split(f"\n## {heading}\n")[1].split("\n## ")[0]


def test_the_page_of_feeds_has_every_key_and_no_other():
    assert set(first_cells(section("feeds.md", "The file"))) == set(Feed.model_fields)


def call(name, function):
    """A call with the names of the public parameters, as in `get(url, view, *, bbox)`."""
    signature = inspect.signature(function)
    public = [
        parameter.replace(default=parameter.empty, annotation=parameter.empty)
        for key, parameter in signature.parameters.items()
        if key != "self" and not key.startswith("_")
    ]
    return f"{name}{signature.replace(parameters=public, return_annotation=signature.empty)}"


def members(kind):
    if issubclass(kind, enum.Enum):
        yield from kind.__members__
        return
    fields = getattr(kind, "__dataclass_fields__", ())
    for name in {*fields, *vars(kind)}:
        value = getattr(kind, name, None)
        if name.startswith("_"):
            continue
        if name in fields or not inspect.isroutine(value) or inspect.ismethoddescriptor(value):
            yield name
        # A method that takes a header serves the codec, as no user has one to give it.
        elif "header" not in inspect.signature(value).parameters:
            yield call(name, value)


def in_the_code(module):
    repeated = codec.__all__ if module is formats else []
    for name in set(module.__all__).difference(repeated):
        thing = getattr(module, name)
        if inspect.isfunction(thing):
            yield call(name, thing)
        elif not inspect.isclass(thing) or issubclass(thing, Exception):
            yield name
        else:
            yield name if issubclass(thing, enum.Enum) else call(name, thing)
            yield from (f"{name}.{member}" for member in members(thing))


def on_the_page(module):
    """A heading in code names a class, and the table under it lists the class's members."""
    for part in section("python.md", f"`{module.__name__}`").split("\n### "):
        heading, _, body = part.partition("\n")
        named = code_spans(heading)
        yield from named
        owner = named[0].partition("(")[0] + "." if named else ""
        yield from (owner + span for span in first_cells(body))


@pytest.mark.parametrize(
    "module", [client, codec, formats, linksim], ids=lambda module: module.__name__
)
def test_the_python_page_has_every_public_name_member_and_parameter_and_no_other(module):
    assert set(on_the_page(module)) == set(in_the_code(module))


def unknown_words(example):
    """The first word of a command line that names no command, or else its unknown options."""
    command, words = typer.main.get_command(app), shlex.split(example, comments=True)
    while hasattr(command, "commands") and words and not words[0].startswith("-"):
        if words[0] not in command.commands:
            return words[:1]
        command = command.commands[words.pop(0)]
    known = {"--help"}.union(*(each.opts + each.secondary_opts for each in command.params))
    return [
        word for word in words if re.match("--?[a-z]", word) and word.split("=")[0] not in known
    ]


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_examples_use_only_commands_and_options_that_exist(page):
    examples = re.findall(r"^(?:\w+=\S+ )*skydrip (.*)", "".join(blocks(page)), re.MULTILINE)
    assert [(line, words) for line in examples if (words := unknown_words(line))] == []


def test_the_guide_stays_short():
    words = sum(len(page.read_text("utf-8").split()) for page in ROOT.glob("docs/guide/*.md"))
    assert 0 < words <= MOST_GUIDE_WORDS

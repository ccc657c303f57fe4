"""The TOML file of feeds, as operators type and save it."""

from datetime import timedelta
from pathlib import Path

import pytest

from skydrip.imaging.errors import InputError
from skydrip.server.feeds.config import read_feeds

DISH = '[[feed]]\nname = "dish"\nfolder = "in"\n'
CHART = '[[feed]]\nname = "chart"\nurl = "https://agency.invalid/a.gif"\n'


def read(tmp_path, text):
    (path := tmp_path / "feeds.toml").write_bytes(text.encode() if isinstance(text, str) else text)
    return read_feeds(path)


def test_the_example_is_valid():
    feeds = read_feeds(Path(__file__).parents[3] / "examples" / "north-atlantic.toml")
    assert {feed.kind for feed in feeds} == {"url", "s3"}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_from_windows_is_read_and_its_paths_start_beside_it(tmp_path, encoding):
    (tmp_path / "a.wld").write_text("1\n0\n0\n-1\n0\n0\n")
    text = DISH + 'keep = "1.5 Days"\nevery = "2 min"\nvariable\xa0=\xa03\nworld = "a.wld"\n'
    (feed,) = read(tmp_path, text.replace("\n", "\r\n").encode(encoding))
    assert (Path(feed.folder), feed.keep, feed.seconds) == (tmp_path / "in", timedelta(1.5), 120)
    assert (feed.options.variable, feed.options.world.split()[3]) == ("3", "-1")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no feeds; begin each with a line"),
        (DISH.replace("[[feed]]", "[feed]"), "begin each with a line"),
        ('keep = "1d"\n' + DISH, "'keep' lies outside any feed"),
        ("version = 2\n" + DISH, "upgrade Skydrip"),
        (DISH.replace('"in"', '"C:\\Users"'), "line 3.*Windows paths single"),
        (DISH.replace('"in"', '"C:\\new"'), "folder cannot be.*single quotes"),
        (DISH.replace('"in"', "“in”"), "line 3.*straight quotes"),
        (DISH + DISH, "two feeds are named dish"),
        (DISH.replace("dish", "my dish"), "cannot name a picture"),
        (DISH.replace("folder", "Foldr"), "feed 'dish': there is no key 'Foldr'; write folder"),
        (DISH.replace('name = "dish"', ""), "feed 1: it has no name"),
        (DISH + 's3 = "s3://goes/ABI"', "one source"),
        (DISH + "every = 60", "every cannot be 60; write a time with its unit"),
        (DISH + 'keep = "24"', "a bare count of frames"),
        (DISH + "keep = 0", "a bare count of frames"),
        (DISH + 'pattern = "../*"', "pattern cannot be used"),
        (DISH + 'crs = "nonsense"', "feed 'dish': "),
        (DISH + 'zone = "AEST+"', "zone 'AEST.' is unknown; write it as"),
        (DISH + 'zone = "+25:00"', "is unknown; write it as"),
        (DISH + 'zone = "../Oslo"', "is unknown; write it as"),
        (CHART + 'pattern = "*"', "pattern means nothing with url"),
        (CHART.replace("https", "file"), "not a web address"),
    ],
)
def test_a_mistake_is_named_with_its_place_and_remedy(tmp_path, text, words):
    with pytest.raises(InputError, match=f"feeds.toml: .*{words}"):
        read(tmp_path, text)

"""A folder is followed at a cost that does not grow with what it holds."""

import os
import random
import re
import shutil
from datetime import UTC, datetime, timedelta

import pytest

from skydrip.server.feeds import tree
from skydrip.server.feeds.config import Feed
from skydrip.server.feeds.folder import FolderSource

NOW = datetime(2024, 6, 1, tzinfo=UTC)


@pytest.mark.parametrize("each", [5000, 100, 2], ids=lambda each: f"{each} to a folder")
def test_a_look_follows_the_new_files_and_not_the_archive(tmp_path, monkeypatch, each):
    def write(number):
        (folder := tmp_path / str(number // each)).mkdir(exist_ok=True)
        (path := folder / f"{number}.png").write_bytes(b"x")
        os.utime(path, (0, NOW.timestamp() - 5000 + number))
        return f"{folder.name}/{path.name}"

    def look(times=1):
        keys = []
        for _ in range(times):
            for item in source.items(done, None, NOW + timedelta(seconds=next(clock))):
                done[item.key] = item.version
                keys.append(item.key)
        return keys

    source = FolderSource(Feed(name="a", folder=str(tmp_path), pattern="**/*.png", keep=1), 9)
    done, clock = {}, iter(range(0, 9999, 5))
    *_, newest = map(write, range(4999))
    assert look(3) == [newest]
    asked, stat, listdir = [], os.stat, os.listdir
    with monkeypatch.context() as patch:
        patch.setattr(os, "stat", lambda path: asked.append(path) or stat(path))
        patch.setattr(os, "listdir", lambda path: asked.extend(listdir(path)) or listdir(path))
        assert look() == []
    assert 0 < len(asked) <= 2 * (tree.RECENT + tree.IN_TURN) + 1 + 2 * tree.IN_TURN * (each == 2)
    new = write(5000)
    assert look(3) == [new]
    (tmp_path / "0" / "0.png").write_bytes(b"an old name, written over")
    assert look(30) == ["0/0.png"]


@pytest.mark.parametrize("pattern", ["*", "*.png", "**/*.png", "a/*/*", "**/b/**/1*", "*/**/*"])
def test_a_tree_knows_what_a_search_would_find_after_any_changes(tmp_path, pattern):
    dice, followed, known = random.Random(1), tree.Tree(tmp_path, pattern, re.compile("~$")), set()
    ever = set()
    for _ in range(80):
        folder = tmp_path.joinpath(*dice.choices("ab", k=dice.randrange(4)))
        if folder != tmp_path and dice.random() < 0.2:
            shutil.rmtree(folder, ignore_errors=True)
        else:
            folder.mkdir(parents=True, exist_ok=True)
            (folder / dice.choice(["1.png", "2.png", "1.gif"])).write_bytes(b"x")
        found = {p.relative_to(tmp_path).as_posix() for p in tmp_path.glob(pattern) if p.is_file()}
        assert followed.look(NOW, []) >= found ^ known
        assert followed.files.keys() == (known := found)
        ever |= found
    assert ever

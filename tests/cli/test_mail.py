"""`ask`, `answer` and `receive`, as a boat and an operator type them."""

import re
from email.message import EmailMessage
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from skydrip.codec import InputError, SkydripError
from skydrip.server.db.tokens import Scope
from tests.support.loops import drifting, scans
from tests.support.picture_files import assert_identical
from tests.support.pictures import clouds
from tests.support.post import b2f
from tests.support.servers import LiveServer

SKY, FRAMES = clouds(60, 80), drifting(3, 40, 50)


def test_a_region_comes_by_attachment_and_is_written_offline(skydrip, server):
    url = "http://shore.invalid/images/sky"
    Path("ask.txt").write_text(skydrip("ask", url, "--region", "5,6,30,20", "--prefer", "edge"))
    assert "of 10,000 bytes" in skydrip("answer", "ask.txt", "-o", "a", "--server", server.url)
    mail = EmailMessage()
    mail.set_content("Fair winds")
    mail.add_attachment(Path("a").read_bytes(), "application", "octet-stream")
    Path("reply.eml").write_bytes(mail.as_bytes())
    assert "30 x 20, exact" in skydrip("receive", "reply.eml", "-o", "out.npy")
    assert_identical(np.load("out.npy"), SKY[6:26, 5:35])
    assert "nothing that the cache lacked" in skydrip("receive", "a")
    assert "exact" in skydrip("get", url, "--region", "5,6,30,20", "--bytes", 0, "-o", "b.npy")


def test_one_message_asks_for_a_loop_as_text_and_for_the_latest_frame(skydrip, server):
    server.library.add("loop", scans(FRAMES, [0, 10, 20]))
    loop = skydrip("ask", "loop", "--frames", "all", "--text")
    Path("ask.txt").write_text(loop + skydrip("ask", "loop/latest"))
    skydrip("answer", "ask.txt", "-o", "a.txt", "--data", server.library.folder)
    assert re.search(
        r"12:20 UTC, \d+ \w+ old, exact", skydrip("receive", "a-2.txt", "-o", "last.png")
    )
    assert_identical(np.asarray(Image.open("last.png")), FRAMES[2])
    assert Path("a.txt").read_text().startswith("SKYDRIP ANSWER V1\n")
    assert "3 frames of 50 x 40" in skydrip("receive", "a.txt", "-o", "loop.npy")
    assert_identical(np.load("loop.npy"), FRAMES)


def test_receive_tells_the_age_of_the_frames_that_were_asked_for(skydrip, server):
    server.library.add("aged", scans(FRAMES, [0, 10, 20]))
    Path("ask.txt").write_text(skydrip("ask", "aged", "--frames", "1..2"))
    skydrip("answer", "ask.txt", "-o", "a", "--server", server.url)
    lines = skydrip("receive", "a", "-o", "out.png").splitlines()
    assert [bool(re.search(r"2024-06-01 12:10 UTC, \d+ \w+ old", x)) for x in lines] == [True, True]


def four_answers(skydrip, server):
    """Two views of one picture, another picture as text, and a loop."""
    server.upload("sea", SKY[::-1])
    server.library.add("passage", scans(FRAMES, [0, 10, 20]))
    asks = (
        ("sky",),
        ("sky", "--region", "5,6,30,20"),
        ("sea", "--text"),
        ("passage", "--frames=all"),
    )
    Path("ask.txt").write_text("".join(skydrip("ask", *each) for each in asks))
    skydrip("answer", "ask.txt", "-o", "a", "--server", server.url)
    return [Path(name).read_bytes() for name in ("a-3", "a", "a-2", "a-4")]


def mime(body, *files):
    mail = EmailMessage()
    mail.set_content(body.decode())
    for file in files:
        mail.add_attachment(file, "application", "octet-stream")
    return mail.as_bytes()


def utf16(*parts):
    return mime(*parts).decode().encode("utf-16")


@pytest.mark.parametrize("saved", [mime, b2f, utf16])
def test_a_reply_with_four_answers_is_written_to_a_folder(skydrip, server, saved):
    Path("reply").write_bytes(saved(*four_answers(skydrip, server)))
    assert "12:20 UTC" in skydrip("receive", "reply", "-o", "charts/")
    written = {path.name: Image.open(path) for path in Path("charts").iterdir()}
    assert written["passage.gif"].n_frames == 3
    for name, truth in {"sky": SKY, "sky-2": SKY[6:26, 5:35], "sea": SKY[::-1]}.items():
        assert_identical(np.asarray(written[f"{name}.png"]), truth)


def test_a_suffix_gives_the_format_of_several_and_a_damaged_one_costs_no_other(skydrip, server):
    text, *files = four_answers(skydrip, server)
    Path("reply").write_bytes(mime(text[:300], *files))
    with pytest.raises(InputError, match="cut short"):
        skydrip("receive", "reply", "-o", "charts.npy")
    assert {path.stem for path in Path("charts").iterdir()} == {"sky", "sky-2", "passage"}
    assert_identical(np.load("charts/passage.npy"), FRAMES)


def test_the_operator_s_cap_holds_and_a_refusal_is_sent_back(skydrip, server):
    Path("ask.txt").write_text(skydrip("ask", "sky") + skydrip("ask", "skye"))
    with pytest.raises(InputError, match=r"no picture of that name.*a-2 tells the sender"):
        skydrip("answer", "ask.txt", "-o", "a", "--server", server.url, "--bytes", 800)
    assert 700 < Path("a").stat().st_size <= 800
    assert "ask again for about" in skydrip("receive", "a")
    with pytest.raises(InputError, match="the request for skye was refused"):
        skydrip("receive", "a-2")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("ask", "sky", "--bytes", 20), "give 300 to 500,000"),
        (("ask", "a sky"), "cannot name a picture"),
        (("ask", "sky/latest", "--frames", "2..3"), "give only one"),
        (("answer", "ask.txt", "-o", "a", "--data", "nowhere"), "no data folder"),
        (("receive", "ask.txt"), "there is no answer in it"),
        (("receive", "absent"), "cannot be read"),
    ],
)
def test_a_mistake_is_named(skydrip, arguments, words):
    skydrip("ask", "sky", "-o", "ask.txt")
    with pytest.raises(InputError, match=words):
        skydrip(*arguments)


def test_an_answer_past_the_token_s_quota_is_the_operator_s_trouble(skydrip, tmp_path, monkeypatch):
    skydrip("ask", "sky", "-o", "ask.txt")
    with LiveServer(tmp_path / "data", private=True) as server:
        server.upload("sky", SKY)
        monkeypatch.delenv("SKYDRIP_TOKEN")
        monkeypatch.setenv("SKYDRIP_READ_TOKEN", server.tokens.add("mail", Scope.READ, quota=2000))
        with pytest.raises(SkydripError, match="left of its 2,000 bytes"):
            skydrip("answer", "ask.txt", "-o", "a", "--server", server.url)
    assert not Path("a").exists()

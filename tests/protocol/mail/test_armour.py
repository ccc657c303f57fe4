"""A request is found again in whatever mail clients make of it."""

import html
import quopri
import textwrap
from email.message import EmailMessage

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from skydrip.imaging.errors import DamagedError, InputError, LimitError, VersionError
from skydrip.protocol.mail.armour import from_text, room_in_text, to_text
from skydrip.protocol.mail.parts import LARGEST_MAIL
from skydrip.protocol.mail.request import asks_in
from tests.support.post import b2f

DATA, OLDER = bytes(range(40, 160)), b"an older request"
TEXT = to_text("ASK", DATA)
LETTER = f"Grüße from 14°N — wind <20 kn & easing\n\n{TEXT}\n-- \nS/V Petrel, MMSI 235000000\n"


def quoted(text, prefix="> "):
    return textwrap.indent(text, prefix, lambda _: True)


def page(text):
    spaced = html.escape(text).replace(" ", "&nbsp;")
    return "<html><div dir='ltr'>" + spaced.replace("\n", "<br>\n") + "</div></html>"


def message(text, subtype="plain", charset="utf-8", cte="quoted-printable", also=None):
    mail = EmailMessage()
    mail["Subject"] = "Re: Skydrip ask"
    mail.set_content(text, subtype, charset, cte)
    if also:
        mail.add_alternative(also, "html")
    return mail


def attached(body="See the file.", also=None):
    mail = message(body, also=also)
    mail.add_attachment(TEXT.encode(), "application", "octet-stream", filename="ask.txt")
    return mail


def enclosing(body, enclosed):
    mail = message(body)
    mail.add_attachment(message(enclosed))
    return mail


def word_page(text):
    """Word wraps its source anywhere, also within tags, and marks what it takes for typos."""
    head = "<html xmlns:o='urn:o'><head><style><!-- p {margin:0} --></style></head><body lang=DE>"
    opening = "<p class=MsoNormal><![if !supportLists]><![endif]><span\r\nlang=EN-GB>"
    marked = "<span\r\nclass=SpellE>{}</span><!--[if gte mso 9]><xml>Normal 0</xml><![endif]-->"
    lines = ("\r\n".join(map(marked.format, html.escape(x).split())) for x in text.splitlines())
    return head + "".join(f"{opening}{line}<o:p>&nbsp;</o:p></span></p>\r\n" for line in lines)


def wordpad(text):
    head = r"{\rtf1\ansi\ansicpg1252\deff0{\fonttbl{\f0\fnil\fcharset0 Calibri;}}"
    escaped = "".join(c if c.isascii() else rf"\u{ord(c)}?" for c in text)
    body = escaped.replace("\n", "\\par\r\n").replace("A", r"\b A\b0 ")
    return head + r"{\*\generator Riched20 10.0}\viewkind4\uc1\pard\f0\fs22 " + body + "}\r\n\0"


OLD = to_text("ASK", OLDER)
OUTLOOK = {
    "German": "Von: Petrel\nGesendet: Montag, 3. Juni 2024 14:02\nAn: Land\nBetreff: Wetter\n",
    "French": "De\xa0: Petrel\nEnvoyé\xa0: lundi 3 juin 2024 14:02\nÀ\xa0: Terre\nObjet : Mer\n",
    "Spanish": "De: Petrel\nEnviado el: lunes, 3 de junio de 2024 14:02\nPara: Tierra\n",
    "Finnish": "Lähettäjä: Petrel\nLähetetty: maanantai 3. kesäkuuta 2024 14.02\nAihe: Sää\n",
    "Greek": "Από: Petrel\nΣτάλθηκε: 3 Ιουνίου 2024 14:02\nΠρος: Ακτή\nΘέμα: Καιρός\n",  # noqa: RUF001
    "Japanese": "差出人: a@sea.test\n送信日時: 2024年6月3日 14:02\n宛先: b@land.test\n",
    "a German rule": "-----Ursprüngliche Nachricht-----\n",
    "a French rule": "-----Message d'origine-----\n",
}
QUOTED_PAGE = f"<blockquote type='cite'>{page(OLD)}</blockquote>"

MANGLED = {
    "a greeting and a signature": LETTER,
    "CRLF": LETTER.replace("\n", "\r\n"),
    "CR": LETTER.replace("\n", "\r"),
    "quoted twice": quoted(quoted(LETTER)),
    "quoted with initials": quoted(LETTER, " JD> "),
    "quoted, then wrapped within words": "\n".join(textwrap.wrap(quoted(TEXT), 7)),
    "joined into one line": quoted(LETTER).replace("\n", " "),
    "lower case": LETTER.lower(),
    "copied by hand": TEXT.replace("0", "O").replace("1", "l").replace("Vl", "V1", 1),
    "smart punctuation": "“" + TEXT.replace("X", "\xd7").replace(" ", "\xa0\u200b") + "”…",
    "hyphenated": TEXT.replace("A", "A\xad"),
    "Notepad's Unicode": LETTER.encode("utf-16"),
    "a byte order mark": LETTER.encode("utf-8-sig"),
    "Windows' code page": LETTER.replace("X", "\xd7").encode("cp1252"),
    "raw quoted-printable": quopri.encodestring(quoted(LETTER).replace("\n", "\xa0").encode()),
    "a saved message": message(quoted(LETTER)).as_bytes(),
    "base64": message(LETTER, cte="base64").as_bytes(),
    "UTF-16 in base64": message(LETTER, charset="utf-16", cte="base64").as_bytes(),
    "only HTML": message(page(quoted(LETTER)), "html").as_bytes(),
    "text and HTML": message(LETTER, also=page(LETTER)).as_bytes(),
    "an attachment": attached().as_bytes(),
    "above an older one": TEXT + quoted(to_text("ASK", OLDER)),
    "below an older one": quoted(to_text("ASK", OLDER)) + TEXT,
    "above Outlook's quote": f"{TEXT}-----Original Message-----\n{to_text('ASK', OLDER)}",
    "above a quote in HTML": f"{page(TEXT)}<blockquote>{page(to_text('ASK', OLDER))}</blockquote>",
    "a header in two minds": f"Content-Type: multipart/mixed; boundary*0*=a; boundary*=b\n\n{TEXT}",
    "an absurd character set": f"Content-Type: multipart/mixed; boundary*=idna''x..y\n\n{TEXT}",
    "pasted twice": TEXT + TEXT,
    "attached to a quote of an older one": attached(quoted(OLD), also=QUOTED_PAGE).as_bytes(),
    "attached, where only the HTML shows the quote": attached(OLD, also=QUOTED_PAGE).as_bytes(),
    "below a quote in HTML": message(QUOTED_PAGE + page(TEXT), "html").as_bytes(),
    "below a quote of Outlook's quote": quoted(OUTLOOK["German"] + OLD) + TEXT,
    "with an older message enclosed": enclosing(TEXT, OLD).as_bytes(),
    "enclosed, with an older one quoted": enclosing(quoted(OLD), TEXT).as_bytes(),
    "whole in only one of its forms": message(TEXT[:100], also=page(TEXT)).as_bytes(),
    "Word's HTML": word_page(LETTER).encode("cp1252"),
    "Word's HTML in a message": message(word_page(LETTER), "html").as_bytes(),
    "WordPad's RTF": wordpad(LETTER + OUTLOOK["French"] + OLD),
    "a message saved as UTF-16": message(LETTER, cte="base64").as_string().encode("utf-16"),
    "UTF-16 without its mark": (TEXT + quoted(OLD)).encode("utf-16-be"),
    "Winlink's B2F": b2f(LETTER.encode()),
    "attached in Winlink's B2F": b2f(quoted(OLD).encode(), b"\0\r\n", TEXT.encode("utf-16")),
    "named in the greeting": f"Skydrip ask v1 for 24 December 2026, 1200 UTC\n\n{TEXT}",
    "named after it": f"{TEXT}That was my Skydrip ask v1. Copy it down to END SKYDRIP.",
    "named above its quote": f"Here is that Skydrip ask v1 again\n{quoted(TEXT)}",
    "named on the same line": f"Skydrip ask v1: {TEXT}".replace("\n", " "),
}


@pytest.mark.parametrize("way", MANGLED)
def test_a_request_survives(way):
    mail = MANGLED[way]
    assert from_text("ASK", mail.encode() if isinstance(mail, str) else mail) == [DATA]


@pytest.mark.parametrize("language", OUTLOOK)
@pytest.mark.parametrize("form", [str, page, word_page])
@pytest.mark.parametrize("unicode", [True, False])
def test_only_the_request_above_outlook_s_quote_is_found(language, form, unicode):
    own = {"Greek": "cp1253", "Japanese": "cp932"}.get(language, "cp1252")
    mail = form(f"{TEXT}\n{OUTLOOK[language]}\n{OLD}").encode("utf-8" if unicode else own)
    assert from_text("ASK", mail) == [DATA]


@pytest.mark.parametrize(
    "between",
    [
        "--- and also ---",
        "From: Horta\nTo: Falmouth\nCrew: 3",
        "Time: 2026-12-24 12:00\nLat: 38N\nLon: 28W\nCourse: 050",
    ],
)
def test_a_sender_s_own_words_between_two_requests_are_no_quote(between):
    assert from_text("ASK", f"{TEXT}{between}\n{OLD}".encode()) == [DATA, OLDER]


def test_a_new_request_that_is_cut_short_is_not_taken_for_a_mention():
    with pytest.raises(DamagedError, match="cut short"):
        from_text("ASK", f"{TEXT[:60]}\n{quoted(OLD)}".encode())


def test_any_changed_or_lost_letter_is_noticed_and_no_quoted_request_stands_in():
    older = quoted(to_text("ASK", OLDER))
    for at in range(TEXT.index("\n") + 1, TEXT.index("\nEND") - 1):
        for other in {"", "7", "Z"} - {TEXT[at]} if TEXT[at].isalnum() else ():
            with pytest.raises(DamagedError, match="changed on its way; send it again"):
                from_text("ASK", (TEXT[:at] + other + TEXT[at + 1 :] + older).encode())


@pytest.mark.parametrize(
    ("mail", "error", "words"),
    [
        ("Send me the weather", InputError, "has no request"),
        (TEXT[:100], DamagedError, "cut short"),
        (TEXT.replace("V1", "V2", 1), VersionError, "version 2"),
        ("".join(to_text("ASK", bytes(n)) for n in range(9)), LimitError, "at most 8"),
        (TEXT + " " * LARGEST_MAIL, LimitError, "over 8 MiB"),
    ],
    ids=["none", "cut", "newer", "too many", "too long"],
)
def test_what_cannot_be_answered_is_refused_with_its_cause(mail, error, words):
    with pytest.raises(error, match=words):
        asks_in(mail.encode())


@given(st.integers(100, 5000))
@example(1243)
def test_an_answer_as_text_keeps_to_its_budget_and_nearly_fills_it(size):
    text = to_text("ANSWER", bytes(room_in_text(size))).replace("\n", "\r\n")
    assert size - 12 <= len(text) <= size

"""Rules as users write them, and as requests carry them."""

import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from skydrip.codec import InputError, Rule, SkydripError
from skydrip.codec.rules.kinds import MOST_POINTS, Kind
from skydrip.codec.rules.rule import read_rules, write_rules
from skydrip.codec.syntax.varint import Reader

GPX = """<?xml version="1.0" encoding="{}"?>
<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">
<wpt lat="1" lon="1"><name>Ponta Delgada, São Miguel</name></wpt>{}</gpx>"""
LEGS = '<rte><rtept lat="37.74" lon="-25.66"/><rtept lon="-9.2" lat="38.69"/></rte>'


@pytest.mark.parametrize(
    ("text", "rule"),
    [
        ("area:1,2,30,40", Rule(Kind.AREA, 10, (1, 2, 30, 40))),
        (" Area: 1, 2, 30, 40 @ 3 ", Rule(Kind.AREA, 3, (1, 2, 30, 40))),
        ("line:5,6,7,8,40px", Rule(Kind.LINE, 10, (40, 5, 6, 7, 8))),
        (
            "route:25.5,-80,32.3,\N{MINUS SIGN}64.8",
            Rule(Kind.ROUTE, 10, (100, 2550, -8000, 3230, -6480)),
        ),
        ("route:-1,179,50 nm@255", Rule(Kind.ROUTE, 255, (93, -100, 17900))),
        ("range:-80..-52.5", Rule.of_range(-80, -52.5)),
        ("range:..220@4", Rule.of_range(-math.inf, 220, 4)),
        ("range:1e-3..", Rule.of_range(0.001)),
        ("edge@2", Rule(Kind.EDGE, 2)),
        ("frequency:LOW", Rule(Kind.LOW, 4)),
        ("pattern:0,0,9,9", Rule(Kind.PATTERN, 10, (0, 0, 9, 9))),
    ],
)
def test_a_rule_is_read_and_survives_a_request(text, rule):
    assert Rule.parse(text) == rule
    assert read_rules(Reader(write_rules((rule, rule)), "it")) == (rule, rule)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "unknown; choose from area"),
        ("storm", "unknown; choose from area"),
        ("area:1,2,3", "write area:X,Y,W,H"),
        ("area:1,2,0,4", "a width and a height"),
        ("area:1,2,3.5,4", "whole numbers"),
        ("edge@0", "@1 to @255"),
        ("edge:10", "a weight after @"),
        ("range:220..180", "runs backwards"),
        ("range:180-220", "write range:LO..HI"),
        ("range:1...5", "no interval"),
        ("range:nan..5", "'nan' where a number"),
        ("route:25,-80,50", "a width with no unit"),
        ("route:-120,30", "latitude past 90"),
        ("route:25N,80W", "'25N' where a number"),
        ("route:" + "1,1," * MOST_POINTS + "1,1", "more than 64 points"),
        ("route:nowhere.gpx", "check the path"),
        ("frequency:mid", "frequency:low or frequency:high"),
    ],
)
def test_a_malformed_rule_says_what_to_write(text, complaint):
    with pytest.raises(InputError, match=complaint):
        Rule.parse(text)


@given(st.sampled_from(["area", "line", "route", "range"]), st.text("019.,-e@ kmpx", max_size=20))
@example("route", "10,-19,9.1,0,90km@9")
@example("range", "..1e9")
def test_any_text_is_refused_or_can_be_sent(name, rest):
    try:
        rule = Rule.parse(f"{name}:{rest}")
    except InputError:
        return
    assert Rule.read(Reader(rule.to_bytes(), "it")) == rule


@given(st.binary(max_size=30))
@example(Rule.parse("line:9,1,0,90,10px").to_bytes())
def test_any_bytes_are_refused_or_are_rules(data):
    try:
        rules = read_rules(Reader(b"\1" + data, "it"))
    except SkydripError:
        return
    assert read_rules(Reader(write_rules(rules), "it")) == rules


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "iso-8859-1"])
def test_a_gpx_route_goes_before_its_waypoints(tmp_path, encoding):
    (path := tmp_path / "to, fro@2.GPX").write_text(GPX.format(encoding, LEGS), encoding)
    assert Rule.parse(f"route:{path},40km@7") == Rule.parse("route:37.74,-25.66,38.69,-9.2,40km@7")


def test_a_long_track_keeps_only_its_corners(tmp_path):
    steps = np.linspace(0, 10, 1001)
    points = [(0, x) for x in steps] + [(y, 10) for y in steps]
    track = "".join(f'<trkpt lat="{lat}" lon="{lon}"/>' for lat, lon in points)
    (path := tmp_path / "log.gpx").write_text(GPX.format("utf-8", f"<trk>{track}</trk>"), "utf-8")
    assert Rule.parse(f"route:{path}").points == [(0, 0), (0, 1000), (1000, 1000)]


@pytest.mark.parametrize(
    "text",
    [
        "<gpx/>",
        "<gpx><rtept lat='1'/></gpx>",
        "<gpx><rtept lat='nan' lon='1'/></gpx>",
        "<gpx><rtept lat='1' lon='2'>",
        "<!DOCTYPE gpx [<!ENTITY a '1'>]><gpx><rtept lat='&a;' lon='2'/></gpx>",
    ],
)
def test_an_unusable_gpx_file_is_named(tmp_path, text):
    (path := tmp_path / "bad.gpx").write_text(text)
    with pytest.raises(InputError, match=r"bad\.gpx: .*export it again"):
        Rule.parse(f"route:{path}")

"""A GPX file of several routes."""

import numpy as np
import pytest

from skydrip.codec import Grid, InputError, LimitError, Meaning, Raster, Rule, encode
from skydrip.codec.rules.rule import read_rules, write_rules
from skydrip.codec.syntax.varint import Reader
from tests.support.pictures import clouds

SEA = Raster(clouds(128, 128), Meaning(grid=Grid("EPSG:4326", (0.1, 0, 0, 0, -0.1, 12.8))))
WEST, EAST, FAR = (1, 1, 11, 1), (1, 11, 11, 11), (50, 50, 51, 51)
FORMS = {
    "routes": ("{}", "<rte>{}</rte>", "rtept"),
    "tracks": ("{}", "<trk><trkseg>{}</trkseg></trk>", "trkpt"),
    "segments": ("<trk><trkseg/>{}</trk>", "<trkseg>{}</trkseg>", "trkpt"),
}


def from_file(folder, *lines, form="routes"):
    outer, each, tag = FORMS[form]
    points = (
        "".join(f'<{tag} lat="{y}" lon="{x}"/>' for y, x in np.reshape(line, (-1, 2)))
        for line in lines
    )
    (path := folder / "a.gpx").write_text(
        f"<gpx>{outer.format(''.join(map(each.format, points)))}</gpx>"
    )
    return Rule.parse(f"route:{path}")


def typed(*lines):
    return tuple(Rule.parse(f"route:{','.join(map(str, line))}") for line in lines)


@pytest.mark.parametrize("form", FORMS)
def test_each_line_of_a_file_is_a_corridor_of_its_own(tmp_path, form):
    rule = from_file(tmp_path, WEST, EAST, form=form)
    assert read_rules(Reader(write_rules((rule,)), "rules")) == typed(WEST, EAST)
    data = encode(SEA, max_bytes=900, prefer=[rule])
    assert data == encode(SEA, max_bytes=900, prefer=typed(WEST, EAST))
    assert data != encode(SEA, max_bytes=900, prefer=typed(WEST + EAST))


def test_one_route_on_the_picture_is_enough(tmp_path):
    data = encode(SEA, max_bytes=900, prefer=[from_file(tmp_path, FAR, WEST)])
    assert data == encode(SEA, max_bytes=900, prefer=typed(WEST))
    with pytest.raises(InputError, match="route lies outside"):
        encode(SEA, prefer=[from_file(tmp_path, FAR, FAR)])


def test_segments_that_touch_are_one_line_and_too_many_others_are_refused(tmp_path):
    log = [(0, n / 10, 0, n / 10 + 0.05) for n in range(100)]
    assert (from_file(tmp_path, *log, form="segments"),) == typed((0, 0, 0, 9.95))
    with pytest.raises(LimitError, match="33 separate routes"):
        from_file(tmp_path, *[WEST] * 33)
    with pytest.raises(InputError, match="33 rules"):
        write_rules((from_file(tmp_path, *[WEST] * 32), Rule.parse("edge")))

import pytest

from service.insight.band_advice import effect
from service.records import Mode, ZoneRecord
from tests.web.buildings import example

WATCHED = ("circuits.north.access='read'",)


@pytest.mark.parametrize(
    ("building", "zone", "band_c", "mode", "setting_c", "kind", "words"),
    [
        (("office",), "room-2", (23, 25), Mode.CURVE, None, "thermostat", "sets the thermostat."),
        (("office",), "room-2", (31, 32), Mode.CONTROL, None, "thermostat", "no more than 30 °C"),
        (("office",), "room-2", (23, 25), Mode.SHADOW, None, "none", "the BMS runs the heating"),
        (("office",), "corridor", (23, 25), Mode.CONTROL, None, "none", "no radiator"),
        (("office",), "room-1", (23, 25), Mode.OFF, None, "turn-up", "by the site file is set too low"),
        (("office",), "room-1", (21, 24), Mode.CONTROL, None, "supply", "estimates the room to be under the band"),
        (("flats",), "flat-30", (21, 24), Mode.CONTROL, None, "supply", "to be under the band"),
        (("school",), "class-1", (22, 24), Mode.CONTROL, 22, "turn-up", "seems set too low. Someone must turn it up"),
        (("school",), "class-1", (22, 24), Mode.CONTROL, 24, "supply", "hotter water"),
        (("school",), "class-1", (22, 24), Mode.CURVE, 24, "none", "ignores the band"),
        (("school",), "class-1", (19, 21), Mode.CONTROL, 24, "turn-down", "to about 20 °C"),
        (("school", *WATCHED), "class-1", (22, 24), Mode.CONTROL, 24, "none", "the BMS sets the supply"),
    ],
)
def test_every_room_has_an_answer(building, zone, band_c, mode, setting_c, kind, words):
    found = effect(example(*building), zone, band_c, mode, ZoneRecord(21, 24, True, 21, setting_c=setting_c))
    assert found.kind == kind and words in found.text


def test_a_thermostat_that_is_taken_at_the_bms_is_not_promised(office):
    assert effect(office, "room-2", (23, 25), Mode.CONTROL, None, is_taken=True).kind == "none"

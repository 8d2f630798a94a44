import pytest

from service.records.trial import MeterState
from service.trial.meters import Meters, bought_meters
from tests.web.buildings import example


def counted(site, totals_kwh):
    """The sum, and whether all was counted."""
    meters, state = Meters(site, ["gas_meter_kwh"]), MeterState(totals_kwh[0])
    rises = [meters.rise_kwh(state, total_kwh, 1) for total_kwh in totals_kwh[1:]]
    return sum(filter(None, rises)), None not in rises


@pytest.mark.parametrize("glitch", [None, 0, 65535, 1002.5])
def test_a_brief_glitch_loses_nothing(office, glitch):
    totals_kwh = [*range(1000, 1005), glitch, glitch, *range(1007, 1011)]
    assert counted(office, totals_kwh) == (10, True)


@pytest.mark.parametrize("new_kwh", [0, 50_000])
def test_a_reset_or_a_new_meter_is_no_energy_and_counting_goes_on(office, new_kwh):
    assert counted(office, [1000, 1001, *range(new_kwh, new_kwh + 20)]) == (1 + 11, False)


def test_a_long_silence_is_noticed_and_a_meter_that_reports_hourly_is_not(office):
    assert counted(office, [1000, *[None] * 9, 1010, 1011]) == (1, False)
    assert counted(office, [1000 + 40 * (step // 4) for step in range(13)]) == (120, True)


def test_every_kind_of_energy_that_is_bought_needs_its_meter():
    assert bought_meters(example("heat-pump-office")) == ("electricity_meter_kwh", "gas_meter_kwh")
    assert Meters(example("flats"), ["heat_meter_kwh"]).count_bought
    assert not Meters(example("office"), ["heat_meter_kwh"]).count_bought

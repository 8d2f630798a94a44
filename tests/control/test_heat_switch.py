"""The no-heat state and the pump's least opening, through the real cycle."""

from datetime import UTC, datetime, timedelta
from itertools import groupby

import pytest

from tests.rig import Rig

JULY = datetime(2026, 7, 14, 10, tzinfo=UTC)
APRIL_NIGHT = datetime(2026, 4, 13, 19, tzinfo=UTC)


@pytest.mark.parametrize("mode", ["control", "curve"])
def test_in_summer_the_boiler_rests(mode):
    rig = Rig(f"operation.mode={mode}", "comfort.default=everyday", start=JULY)
    rig.plant._building.memory["state"] = rig.plant._building.model.initial_state(24.0, 22.0)
    records = rig.run(10)
    assert not any(record.heat_on for record in records[-8:])
    assert [point for point, _ in rig.bms.writes].count("heat_enable") <= 2
    assert records[-1].elapsed.fuel_w == pytest.approx(0, abs=1)
    assert "heating rests" in records[-1].reason


@pytest.mark.slow
def test_below_the_boilers_minimum_it_cycles_within_its_times_and_costs_no_comfort():
    rig = Rig("boiler.min_output_w=5000", "boiler.min_on_s=2700", "boiler.min_off_s=1800", start=APRIL_NIGHT)
    rig.plant._building.memory["state"] = rig.plant._building.model.initial_state(21.0, 8.0)
    records = rig.run(28)
    spells = [(on, len(list(run))) for on, run in groupby(record.heat_on for record in records)]
    assert {on for on, _ in spells} == {True, False}
    assert all(steps >= (3 if on else 2) for on, steps in spells[1:-1])
    assert (
        min(
            record.zones[z].temperature_c - record.zones[z].low_c
            for record in records
            for z in rig.site.controlled_zones
        )
        > -0.05
    )


def test_on_a_mild_evening_it_rests_though_a_head_stands_open():
    rig = Rig("comfort.default=everyday", start=APRIL_NIGHT)
    rig.plant._building.memory["state"] = rig.plant._building.model.initial_state(19.0, 8.0)
    last = rig.run(6)[-1]
    assert last.zones["room-1"].opening > 0.9 and not last.heat_on


def test_a_winter_day_keeps_the_heat_on():
    assert all(record.heat_on for record in Rig("boiler.min_output_w=50000").run(8))


@pytest.mark.parametrize("mode", [pytest.param("control", marks=pytest.mark.slow), "curve"])
def test_with_every_zone_satisfied_a_path_stays_open_for_the_pump(mode):
    def total_opening(least):
        rig = Rig(
            f"operation.mode={mode}", f"pump.min_total_opening={least}", start=datetime(2026, 1, 12, 3, tzinfo=UTC)
        )
        rig.runtime.settings.add_override(rig.clock.now(), rig.clock.now() + timedelta(days=1), None, (12, 26))
        records = rig.run(6)[2:]
        return min(sum(r.zones[zone].valve for zone in rig.site.controlled_zones) if r.heat_on else 9 for r in records)

    assert total_opening(0.5) > 0.4
    assert not 0.1 < total_opening(0) < 9

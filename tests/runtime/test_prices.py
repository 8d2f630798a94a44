"""Day-ahead prices, through the real cycle."""

from datetime import UTC, datetime

import pytest

from service.records import Actor, AlarmKind
from tests.plant_rooms import HEAT_PUMP, rig_with
from tests.prices.market import clean_file, local


def priced(tmp_path, per_mwh, start, *more):
    """The prices begin on Monday."""
    (tmp_path / "prices.csv").write_text(clean_file(local(2026, 1, 12), per_mwh))
    tariff = f"tariffs.electricity={{file='{tmp_path / 'prices.csv'}', surcharge_per_kwh=0.05}}"
    return rig_with(*HEAT_PUMP, tariff, *more, start=start)


def test_tomorrows_prices_reach_the_plan_only_once_they_are_published(tmp_path):
    rig = priced(tmp_path, [100] * 24 + [900] * 24, local(2026, 1, 12, 12, 45), "control.horizon_h=14")
    (before,), (after,) = (record.plan.sources for record in rig.run(2))
    assert (before.known_steps, max(before.price_per_kwh)) == (45, 0.15)
    assert (after.known_steps, after.price_per_kwh[43:45]) == (56, [0.15, 0.95])


def test_a_record_has_the_cost_of_the_quarter_hour_that_ended_and_the_price_from_now_on(tmp_path):
    rig = priced(tmp_path, [100, 300] * 24, local(2026, 1, 12, 2, 30), "operation.mode=curve")
    (source,) = rig.run(3)[-1].sources
    assert source.price_per_kwh == 0.35 and source.bought_w > 100
    assert source.cost_per_h == pytest.approx(0.15 * source.bought_w / 1000, abs=1e-5)


@pytest.mark.slow
def test_when_prices_run_out_it_says_so_once_and_the_rooms_stay_warm(tmp_path):
    rig = priced(tmp_path, [100, 300] * 12, datetime(2026, 1, 20, tzinfo=UTC))
    records = rig.run(12)
    assert {record.actor for record in records} == {Actor.CONTROLLER} and not records[-1].sources[0].price_is_known
    assert min(rig.true_c(zone) for zone in "abc") > 20
    (alarm,) = rig.events
    assert (alarm.kind, alarm.subject, alarm.message.count("guessed")) == (AlarmKind.PRICES, "electricity", 1)

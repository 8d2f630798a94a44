from datetime import UTC, date, datetime

import pytest

from service.core.resources import EXAMPLES
from service.records.controls import Event
from tests.rig import Rig


@pytest.mark.slow
def test_the_plan_preheats_for_an_event_in_a_flat_without_a_sensor():
    rig = Rig(file=EXAMPLES / "flats.toml", start=datetime(2026, 1, 17, 21, 45, tzinfo=UTC))
    rig.runtime.settings.add_event(Event("a", ("flat-2",), date(2026, 1, 18), "01:15", "04:00"))
    rig.run(10)
    assert rig.true_c("flat-2") > 20.7  # left to its night band, it falls to about 18 °C

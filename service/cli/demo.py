"""`hydronic demo`."""

import secrets
from contextlib import ExitStack
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer
from apscheduler.triggers.interval import IntervalTrigger

from service.bms.client import BmsClient
from service.cli.serving import PortOption, Premises, open_building, open_daemon, open_premises, prepare_process
from service.core.clocks import ManualClock
from service.core.resources import OFFICE
from service.core.timegrid import STEP, STEPS_PER_DAY, STEPS_PER_HOUR
from service.ports import Weather
from service.records import Alarm, Mode, to_json
from service.runtime.cycle import Cycle
from service.runtime.memory import DOCUMENT, load_memory, shape_of
from service.site.load import load_site
from service.storage import Change
from service.web.tokens import load_tokens

SECONDS_PER_CYCLE = 1.5
LIVE_FROM = datetime(2026, 1, 14, 8, tzinfo=UTC)  # a Wednesday morning
HISTORY_STEPS = 3 * STEPS_PER_DAY
CONTROLLED_STEPS = 4 * STEPS_PER_HOUR  # the last of them, which hold the morning's preheating
_SETTINGS = ("bms.demo.adapter=simulated", "bms.demo.plant=realistic")


def demo(
    port: PortOption = None,
    data_dir: Annotated[
        Path | None, typer.Option(help="Keep the history here, and resume from it. Default: a temporary folder.")
    ] = None,
) -> None:
    """Run the daemon on a simulated office, with synthetic weather and a fast clock."""
    prepare_process()
    site = load_site(OFFICE, _SETTINGS)
    tokens = load_tokens(site.web, spare_operator=secrets.token_urlsafe(24))
    with ExitStack() as stack:
        data_dir = data_dir or Path(stack.enter_context(TemporaryDirectory(prefix="hydronic-demo-")))
        premises = stack.enter_context(open_premises(site, data_dir, port))
        stopped_at = load_memory(premises.journal, shape_of(site, site.control.controller)).outputs.time
        clock = ManualClock(stopped_at + STEP if stopped_at else LIVE_FROM - HISTORY_STEPS * STEP)
        points, weather = stack.enter_context(open_building(premises, clock))
        if not stopped_at:
            _make_history(premises, points, weather, clock)
        daemon = stack.enter_context(open_daemon(premises, points, weather, clock, tokens))
        print(f"The demo runs at {premises.address}")
        print(f"Operator token: {tokens.operator}")
        print(f"Signed in: {premises.address}/#token={tokens.operator}")
        print(f"A quarter hour passes every {SECONDS_PER_CYCLE:g} s. Ctrl-C stops it.", flush=True)
        daemon.serve(IntervalTrigger(seconds=SECONDS_PER_CYCLE, timezone=UTC), clock.advance)


def _make_history(premises: Premises, points: BmsClient, weather: Weather, clock: ManualClock) -> None:
    """Real cycles at full speed, saved in one go."""
    cycle, changes = Cycle(premises.site, points, weather, clock), []
    alarms: list[Alarm] = []
    cycle.on_alarms = alarms.extend
    for left in range(HISTORY_STEPS, 0, -1):
        cycle.desk.set_mode(Mode.CURVE if left > CONTROLLED_STEPS else Mode.CONTROL)
        changes.append(Change(cycle.run(), tuple(alarms)))
        alarms.clear()
        clock.advance()
    premises.journal.store.write(changes)
    premises.journal.save_document(DOCUMENT, to_json(cycle.memory))

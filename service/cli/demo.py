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
from service.cli.common import PortOption
from service.core.clocks import ManualClock
from service.core.resources import OFFICE
from service.core.timegrid import STEP, STEPS_PER_DAY, STEPS_PER_HOUR
from service.daemon.app import Resources, open_building, open_daemon, open_resources
from service.daemon.process import prepare_process
from service.ports import Weather
from service.records import Alarm, Mode, to_json
from service.records.state import STATE_DOCUMENT, read_state
from service.runtime.wiring import build_runtime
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
        resources = stack.enter_context(open_resources(site, data_dir, port))
        outputs = read_state(resources.journal.load_document(STATE_DOCUMENT)).outputs
        stopped_at = outputs.time if outputs else None
        clock = ManualClock(stopped_at + STEP if stopped_at else LIVE_FROM - HISTORY_STEPS * STEP)
        client, weather = stack.enter_context(open_building(resources, clock))
        if not stopped_at:
            _make_history(resources, client, weather, clock)
        daemon = stack.enter_context(open_daemon(resources, client, weather, clock, tokens))
        print(f"The demo runs at {resources.address}")
        print(f"Operator token: {tokens.operator}")
        print(f"Signed in: {resources.address}/#token={tokens.operator}")
        print(f"A quarter hour passes every {SECONDS_PER_CYCLE:g} s. Ctrl-C stops it.", flush=True)
        daemon.serve(IntervalTrigger(seconds=SECONDS_PER_CYCLE, timezone=UTC), clock.advance)


def _make_history(resources: Resources, client: BmsClient, weather: Weather, clock: ManualClock) -> None:
    """Real cycles at full speed, saved in one go."""
    alarms: list[Alarm] = []
    runtime, changes = build_runtime(resources.site, client, weather, clock, locks=[], notify=alarms.extend), []
    for left in range(HISTORY_STEPS, 0, -1):
        runtime.settings.set_mode(Mode.CURVE if left > CONTROLLED_STEPS else Mode.CONTROL)
        changes.append(Change(runtime.run_cycle(), tuple(alarms)))
        alarms.clear()
        clock.advance()
    resources.journal.store.write(changes)
    resources.journal.save_document(STATE_DOCUMENT, to_json(runtime.stored_state()))

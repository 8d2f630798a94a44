"""`hydronic demo`."""

import secrets
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer
from apscheduler.triggers.interval import IntervalTrigger

from service.bms.client import BmsClient
from service.cli.common import PortOption
from service.core.clocks import DemoClock
from service.core.errors import InputError, suggest
from service.core.resources import EXAMPLES
from service.core.timegrid import STEP, STEPS_PER_HOUR
from service.daemon.app import Resources, open_building, open_daemon, open_resources
from service.daemon.loop import Daemon
from service.daemon.process import prepare_process
from service.ports import Weather
from service.records import Alarm, Mode, to_json
from service.records.state import STATE_DOCUMENT, read_state
from service.runtime.wiring import build_runtime
from service.site.load import load_site
from service.storage import Change
from service.web.tokens import load_tokens

LIVE_FROM = datetime(2026, 1, 11, 23, tzinfo=UTC)  # the start of Monday in the buildings' time zone
_SETTINGS = ("bms.demo.adapter=simulated", "bms.demo.plant=realistic")


@dataclass(frozen=True)
class Pace:
    """A building with slow cycles gets a shorter history and a slower clock."""

    history_h: int  # before the page is served: on the heating curve, which is quick
    fast_forward_h: int  # then under control at full speed, up to a morning's preheating
    seconds_per_cycle: float
    settings: tuple[str, ...] = ()


BUILDINGS = {
    "office": Pace(72, 7 * 24 + 7, 1.5, ("comfort.default=everyday",)),
    "school": Pace(18, 2 * 24 + 7, 4),
    "flats": Pace(0, 2 * 24 + 7, 4),
    "heat-pump-office": Pace(48, 7 * 24 + 7, 1.5),
}


def demo(
    building: Annotated[str, typer.Option(metavar="NAME", help=f"One of {', '.join(BUILDINGS)}.")] = "office",
    port: PortOption = None,
    data_dir: Annotated[
        Path | None,
        typer.Option(help="Keep each building's history here, and resume from it. Default: a temporary folder."),
    ] = None,
) -> None:
    """Run the daemon on a simulated building, with synthetic weather and a fast clock."""
    if building not in BUILDINGS:
        raise InputError(f"--building: none is named {building[:100]!r}; {suggest(building[:100], BUILDINGS)}")
    prepare_process()
    pace = BUILDINGS[building]
    # Rows and files go by the site's name, so buildings that share a folder stay apart.
    site = load_site(EXAMPLES / f"{building}.toml", (*pace.settings, *_SETTINGS))
    tokens = load_tokens(site.web, spare_operator=secrets.token_urlsafe(24))
    with ExitStack() as stack:
        data_dir = data_dir or Path(stack.enter_context(TemporaryDirectory(prefix="hydronic-demo-")))
        resources = stack.enter_context(open_resources(site, data_dir, port))
        outputs = read_state(resources.journal.load_document(STATE_DOCUMENT)).outputs
        stopped_at = outputs.time if outputs else None
        start = stopped_at + STEP if stopped_at else LIVE_FROM - timedelta(hours=pace.history_h)
        clock = DemoClock(start, (LIVE_FROM, LIVE_FROM + timedelta(hours=pace.fast_forward_h)))
        client, weather = stack.enter_context(open_building(resources, clock))
        if not stopped_at and pace.history_h:
            _make_history(resources, client, weather, clock, pace)
        daemon = stack.enter_context(open_daemon(resources, client, weather, clock, tokens))
        print(f"The demo runs at {resources.address}")
        print(f"Operator token: {tokens.operator}")
        print(f"Signed in: {resources.address}/#token={tokens.operator}")
        if _fast_forward(daemon, clock):
            print(f"It runs the first {pace.fast_forward_h // 24} days at full speed, and then slows down.")
        print(f"A quarter hour passes every {pace.seconds_per_cycle:g} s. Ctrl-C stops it.", flush=True)
        daemon.serve(IntervalTrigger(seconds=pace.seconds_per_cycle, timezone=UTC), partial(_advance, daemon, clock))


def _advance(daemon: Daemon, clock: DemoClock) -> None:
    clock.advance()
    _fast_forward(daemon, clock)


def _fast_forward(daemon: Daemon, clock: DemoClock) -> bool:
    """Asks for the next cycle at once. An operator's change ends that, or it would be over before anyone saw it."""
    settings = daemon.runtime.settings.snapshot()
    if settings.mode != Mode.CONTROL or settings.departures or daemon.runtime.trial.trials:
        clock.slow_down()
    if is_fast := clock.fast_share is not None:
        daemon.tick()
    return is_fast


def _make_history(resources: Resources, client: BmsClient, weather: Weather, clock: DemoClock, pace: Pace) -> None:
    """Real cycles at full speed, saved in one go."""
    alarms: list[Alarm] = []
    runtime, changes = build_runtime(resources.site, client, weather, clock, locks=[], notify=alarms.extend), []
    runtime.settings.set_mode(Mode.CURVE)
    for _ in range(pace.history_h * STEPS_PER_HOUR):
        changes.append(Change(runtime.run_cycle(), tuple(alarms)))
        alarms.clear()
        clock.advance()
    resources.journal.store.write(changes)
    resources.journal.save_document(STATE_DOCUMENT, to_json(runtime.stored_state()))

"""`hydronic check`: one function for each section of its report."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import typer

from service.alarms.notifier import destinations_of
from service.bms.validation import ValidatedReading, duration
from service.bms.written_points import why_not_credible
from service.bookings.feeds import LOOK_AHEAD, BookingFeeds
from service.cli.common import DEFAULT_DATA_DIR, DataDirOption, JsonOption, SetOption, SiteArgument, out, print_json
from service.cli.inspection import DEFAULT_WAIT_S, Inspection, WaitOption, opened
from service.cli.output import columns
from service.commissioning.plausibility import plausibility_warnings
from service.commissioning.readiness import judge, readiness
from service.control.safety_rules import lasting_bounds_c, repair_steps
from service.core.timegrid import STEPS_PER_DAY, STEPS_PER_HOUR, floor_to_step
from service.core.timeouts import TimeoutRunner
from service.model.layout import Layout
from service.ports import WeatherError
from service.runtime.forecast import Forecaster
from service.site.actuators import actuator_table
from service.site.bands import Calendar
from service.site.load import load_site
from service.site.points.checks import unmapped_sensors
from service.site.points.specs import PointSpec, mapping_key
from service.site.schema import Site
from service.storage import StorageError, Store
from service.storage.database import SQLITE_NAME
from service.web.tokens import load_tokens

_WEATHER_WAIT_S = 30.0


@dataclass(frozen=True)
class CheckSection:
    """One section. With no lines it is left out of the text; any problem makes the exit status 1."""

    title: str
    json: dict[str, Any]  # joins the top level of --json
    lines: Sequence[str]
    problems: Sequence[str] = ()


def check(
    site_file: SiteArgument,
    assignments: SetOption = None,
    data_dir: DataDirOption = DEFAULT_DATA_DIR,
    as_json: JsonOption = False,
    wait_s: WaitOption = DEFAULT_WAIT_S,
) -> None:
    """Validate the site file, then read every point and the weather. It writes nothing."""
    site = load_site(site_file, assignments or ())
    _require_secrets(site)
    with opened(site, wait_s) as inspection:
        sections = [section(inspection) for section in _SECTIONS]
        sections.append(_readiness(inspection, data_dir))
    problems = [problem for section in sections for problem in section.problems]
    if as_json:
        merged = {key: value for section in sections for key, value in section.json.items()}
        print_json({"ok": not problems, "problems": problems, **merged})
    else:
        _show([*sections, CheckSection("Problems", {}, problems or ["None."])])
    if problems:
        raise typer.Exit(1)


def _require_secrets(site: Site) -> None:
    """Those that only the daemon would otherwise miss."""
    load_tokens(site.web)
    if site.storage.password:
        site.storage.password.reveal("storage.password")
    for destination in destinations_of(site):
        destination.verify()


def _show(sections: Sequence[CheckSection]) -> None:
    for section in sections:
        if section.lines:
            out.print(section.title, style="bold", soft_wrap=True)
            out.print("".join(f"  {line}\n" for line in section.lines), soft_wrap=True)


def _building(inspection: Inspection) -> CheckSection:
    site, layout = inspection.site, Layout(inspection.site)
    counts = {
        "zones": len(site.zones),
        "walls": len(site.walls),
        "radiators": len(layout.radiators),
        "states": layout.states,
        "inputs": layout.inputs,
    }
    line = ", ".join(f"{count} {what if count != 1 else what[:-1]}" for what, count in counts.items())
    return CheckSection(site.site.name, {"site": site.site.name, **counts}, [line])


def _doubts(inspection: Inspection) -> CheckSection:
    found = [*plausibility_warnings(inspection.site), *_out_of_range(inspection)]
    return CheckSection("Doubts", {"doubts": found}, found)


def _out_of_range(inspection: Inspection) -> Iterator[str]:
    for name, reading in inspection.readings.items():
        spec, value, key = inspection.points.specs[name], reading.value, mapping_key(inspection.site, name)
        if (
            spec.written
            and name != "heartbeat"
            and value is not None
            and not spec.low - 1e-3 <= value <= spec.high + 1e-3
        ):
            yield (
                f"{key}: it holds {spec.show(value)}, outside the {spec.show(spec.low)} to "
                f"{spec.show(spec.high)} that would be written; check its address, unit, scale and range"
            )


def _points(inspection: Inspection) -> CheckSection:
    site, points = inspection.site, inspection.points
    checked, now = inspection.readings, inspection.clock.now()
    found = {name: _point(spec, checked.get(name), now) for name, spec in points.specs.items()}
    rows = [("point", "value", "age", "verdict"), *(_row(points.specs[name], each) for name, each in found.items())]
    awaited = [each.problem for each in checked.values() if each.awaited]
    problems = [
        *(f"{name} cannot be read: {why}" for name, why in points.outages.items()),
        *(
            f"{name} is dropped: {each.problem}"
            for name, each in checked.items()
            if each.problem and not (each.unreachable or each.awaited)
        ),
        *(f"{why}; check its name, or give it longer with --wait" for why in dict.fromkeys(awaited)),
        *(f"{name} will not be written: {why}" for name, why in _not_credible(inspection, checked).items()),
        *(f"{key} is not mapped; map it, or set sensor = false in its zone" for key in unmapped_sensors(site)),
    ]
    title = "Points of the simulated plant" if site.is_simulated else "Points"
    lines = columns(rows) if found else ["None is mapped. `hydronic points` lists the addresses."]
    return CheckSection(title, {"simulated": site.is_simulated, "points": found}, lines, problems)


def _not_credible(inspection: Inspection, checked: Mapping[str, ValidatedReading]) -> dict[str, str]:
    rows = [row for row in actuator_table(inspection.site, inspection.points.specs) if row.point in checked]
    return {row.point: why for row in rows if (why := why_not_credible(row, checked[row.point]))}


def _point(spec: PointSpec, checked: ValidatedReading | None, now: datetime) -> dict[str, Any]:
    if checked is None:
        verdict, checked = "not read", ValidatedReading(None)
    elif checked.value is None:
        verdict = "unreachable" if checked.unreachable else "not heard yet" if checked.awaited else "dropped"
    else:
        verdict = "overridden" if checked.overridden else "ok"
    return {
        "bms": spec.bms,
        "written": spec.written,
        "value": checked.value,
        "age_s": (now - checked.time).total_seconds() if checked.time else None,
        "verdict": verdict,
        "reason": checked.problem,
    }


def _row(spec: PointSpec, point: dict[str, Any]) -> tuple[str, ...]:
    value = "–" if point["value"] is None else spec.show(point["value"])
    unstamped = "–" if point["value"] is None else "live"
    age = unstamped if point["age_s"] is None else duration(max(point["age_s"], 0))
    return spec.name, value, age, point["verdict"] + (f": {point['reason']}" if point["verdict"] == "dropped" else "")


def _weather(inspection: Inspection) -> CheckSection:
    hours, label = inspection.site.control.horizon_h, inspection.weather.label
    forecaster = Forecaster(inspection.weather, TimeoutRunner("weather source", _WEATHER_WAIT_S))
    try:
        outdoor_c = forecaster.fetch(floor_to_step(inspection.clock.now()), round(hours * STEPS_PER_HOUR))[0]
    except WeatherError as error:
        facts = {"source": label, "answers": False, "outdoor_c": None}
        return CheckSection("Weather", {"weather": facts}, [label, "No forecast."], [f"there is no forecast: {error}"])
    line = f"{outdoor_c[0]:.1f} °C now; {outdoor_c.min():.1f} to {outdoor_c.max():.1f} °C in the next {hours:g} h."
    facts = {"source": label, "answers": True, "outdoor_c": float(outdoor_c[0])}
    return CheckSection("Weather", {"weather": facts}, [label, line])


def _bookings(inspection: Inspection) -> CheckSection:
    feeds, now = BookingFeeds(inspection.site, inspection.clock), inspection.clock.now()
    feeds.refresh()
    count = len(feeds.departures(now, now + LOOK_AHEAD))
    lines = [f"{count} in the next {LOOK_AHEAD.days} days."] if inspection.site.bookings else []
    return CheckSection(
        "Bookings", {"bookings": count}, lines, [f"{key}: {why}" for key, why in feeds.problems().items()]
    )


def _control(inspection: Inspection) -> CheckSection:
    """A site may mean to stay in shadow mode, so a refusal is a problem only if its file asks for writes."""
    points, mode = inspection.points, inspection.site.operation.mode
    refusals = points.why_not_control()
    lines = [f"Refused. {why}" for why in refusals] or [
        "Nothing in the site file stands in its way. No write was tried."
    ]
    if not refusals and "heartbeat" not in points:
        lines.append("No heartbeat is mapped, so the BMS cannot tell if the daemon dies; map points.heartbeat.")
    problems = [f"operation.mode is {mode}, which is refused"] if refusals and mode in ("control", "curve") else []
    if "heartbeat" in points and not points.is_writable("heartbeat") and any(map(points.is_writable, points.specs)):
        problems.append("points.heartbeat is mapped, but cannot be written as it is")
    return CheckSection("Control mode", {"control_refused": refusals}, lines, problems)


def _without_watchdog(inspection: Inspection) -> CheckSection:
    """What a dead controller leaves in the rooms that the BMS cannot take back."""
    site, rows = inspection.site, []
    actuators, names = actuator_table(site, inspection.points.specs), list(site.zones)
    steps = repair_steps(site, actuators)
    bands = Calendar(site).bands(floor_to_step(inspection.clock.now()), 7 * STEPS_PER_DAY + steps)
    least_c = lasting_bounds_c(bands, actuators.kept, steps)[: 7 * STEPS_PER_DAY].min(axis=0)
    found = {names[row.index]: float(least_c[row.index]) for row in actuators.kept}
    for name, value_c in found.items():
        short_k = site.schedule_of(name).occupied_c[0] - value_c
        rows.append((name, f"at least {value_c:g} °C", f"{short_k:g} K under its occupied band" * (short_k > 0)))
    lead = "If this computer dies in the coming week, these rooms' thermostats stay set for:"
    return CheckSection("No watchdog", {"without_watchdog": found}, [lead, *columns(rows)] if rows else [])


_SECTIONS = (_building, _doubts, _points, _weather, _bookings, _control, _without_watchdog)


def _readiness(inspection: Inspection, data_dir: Path) -> CheckSection:
    """Not being ready yet is no problem: every site starts so."""
    site, title, lines = inspection.site, "Readiness", []
    if site.storage.url is None and not (data_dir / SQLITE_NAME).exists():
        verdict = judge(site, None, [])
        lines.append(f"{data_dir} holds no database. If the daemon has run, name its folder with --data-dir.")
    else:
        try:
            with closing(Store(site, data_dir)) as store:
                verdict = readiness(site, store, inspection.clock.now())
        except StorageError as error:
            return CheckSection(title, {"readiness": None}, [f"Unknown, since the record cannot be read: {error}"])
    rows = [("ok" if each.passed else "not yet", each.topic, each.text) for each in verdict.findings]
    return CheckSection(title, {"readiness": asdict(verdict)}, [verdict.summary, *columns(rows), *lines])

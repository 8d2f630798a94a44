"""The words of a message to a person. It does no I/O."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

from service.records import Alarm, Severity
from service.records.outbox import Told
from service.site.schema import Place

MAX_LINES = 20
# The page's words, for one and for several.
_COUNTED = {
    Severity.CRITICAL: ("urgent alarm", "urgent alarms"),
    Severity.WARNING: ("warning", "warnings"),
    Severity.NOTICE: ("notice", "notices"),
    None: ("alarm is over", "alarms are over"),
}
_LEAD = {Severity.CRITICAL: "Urgent", Severity.WARNING: "Warning", Severity.NOTICE: "Notice"}


@dataclass(frozen=True)
class Message:
    title: str
    body: str
    severity: Severity | None  # the highest of the alarms that go on; None if all are over


def compose(place: Place, alarms: Sequence[Alarm], told: Mapping[str, Told]) -> Message:
    """The gravest come first, since some services cut a message short."""
    ordered = sorted(alarms, key=lambda alarm: (alarm.end is not None, -alarm.severity.rank, alarm.start))
    counts = Counter(None if alarm.end else alarm.severity for alarm in ordered)
    title = ", ".join(f"{count} {_COUNTED[severity][count > 1]}" for severity, count in counts.items())
    lines = [_line(place, alarm, told.get(alarm.id)) for alarm in ordered[:MAX_LINES]]
    if len(ordered) > MAX_LINES:
        lines.append(f"And {len(ordered) - MAX_LINES} more, which the heating's page shows.")
    if any(map(wants_reminder, ordered)):
        lines.append("Acknowledge urgent alarms on the heating's page.")
    return _message(place, title, "\n\n".join(lines), next(iter(counts)))


def compose_test(place: Place, least: Severity) -> Message:
    kinds = [_COUNTED[severity][1] for severity in reversed(Severity) if severity.rank >= least.rank]
    listed = " and ".join(filter(None, (", ".join(kinds[:-1]), kinds[-1])))
    return _message(place, "a test", f"This is a test of the heating's alarms. You will get {listed} this way.", least)


def wants_reminder(alarm: Alarm) -> bool:
    return alarm.severity == Severity.CRITICAL and not (alarm.acknowledged or alarm.end)


def _line(place: Place, alarm: Alarm, told: Told | None) -> str:
    def local(moment: datetime) -> str:
        there = moment.astimezone(place.tz)
        return f"{there:%a} {there.day} {there:%b %H:%M}"

    if alarm.end:
        return f"Over: {alarm.message} (From {local(alarm.start)} to {local(alarm.end)}.)"
    is_reminder = told is not None and told.severity == Severity.CRITICAL and wants_reminder(alarm)
    lead = "Still urgent, and not acknowledged" if is_reminder else _LEAD[alarm.severity]
    return f"{lead}: {alarm.message} (Since {local(alarm.start)}.)"


def _message(place: Place, title: str, body: str, severity: Severity | None) -> Message:
    return Message(_without_mentions(f"{place.name}: {title}"), _without_mentions(body), severity)


def _without_mentions(text: str) -> str:
    """A chat takes `@everyone` as a call even in plain text. A word joiner, which is invisible, ends that."""
    return re.sub(r"(?<!\w)@(?=\S)", "@\u2060", text)

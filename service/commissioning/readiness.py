"""Whether the calibration and the daemon's record are good enough for control. It advises, and bars nothing."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from math import sqrt
from statistics import fmean

from service.calibration.result import Calibration
from service.calibration.versions import active_calibration
from service.core.timegrid import STEPS_PER_DAY
from service.records import CycleRecord, Mode
from service.site.circuits import Circuit
from service.site.schema import Site
from service.storage.store import Store

_LOOK_BACK = timedelta(days=7)
_LEAST_RECORD_DAYS = 5
_LEAST_VALIDATION_DAYS = 2
_RMSE_K = 0.5  # four hours ahead
_ZONE_RMSE_K = 0.8
_MOST_FAILED = 0.02
_LEAST_READ = 0.95
_LEAST_HEATED = 0.1
_HEATING_W_M2 = 1.0


@dataclass(frozen=True)
class Finding:
    topic: str
    passed: bool
    text: str


@dataclass(frozen=True)
class Readiness:
    ready: bool
    summary: str
    findings: tuple[Finding, ...]


def readiness(site: Site, store: Store, now: datetime, mode: Mode | None = None) -> Readiness:
    return judge(site, active_calibration(store), list(store.records(now - _LOOK_BACK, now)), mode)


def judge(
    site: Site, calibration: Calibration | None, records: Sequence[CycleRecord], mode: Mode | None = None
) -> Readiness:
    """`records` are the last week's, oldest first. Those made with an earlier calibration say nothing of this one.

    `mode` only words the verdict, and is by default that of the last record.
    """
    planned = [
        record
        for record in records
        if (record.solver_status or record.fallback) and record.calibration == records[-1].calibration
    ]
    if mode is None and records:
        mode = Mode.CONTROL if records[-1].trial_arm else records[-1].mode
    controls = mode == Mode.CONTROL
    findings = [_calibration(calibration), _length(planned, controls)]
    if planned:
        findings += [_predictions(site, planned), _plans(planned), _sensors(site, planned), _heating(site, planned)]
    failed = [finding.topic for finding in findings if not finding.passed]
    lead = "In control, but not every check is passed" if controls else "Not ready for control"
    summary = f"{lead}: see {', '.join(failed)}." if failed else "Ready for control."
    return Readiness(not failed, summary, tuple(findings))


def _calibration(calibration: Calibration | None) -> Finding:
    if calibration is None:
        cure = "Have the model fitted to two weeks of logs with the command hydronic identify, and adopt the result."
        return Finding("calibration", False, f"No calibration is in use. {cure}")
    scores, cure = calibration.scores, "Check the site file against the building, add a learning period, and fit again."
    rmse_k = scores.after.rmse_4h_k
    if rmse_k is None or scores.validation_days < _LEAST_VALIDATION_DAYS:
        text = f"The calibration was tested on under {_LEAST_VALIDATION_DAYS} days that the fit did not see."
        return Finding("calibration", False, f"{text} Fit again on a longer log.")
    by_zone = {name: errors.rmse_4h_k for name, errors in scores.zones.items() if errors.rmse_4h_k is not None}
    passed, text = _accuracy(rmse_k, by_zone)
    if scores.no_change.rmse_4h_k is not None and rmse_k >= scores.no_change.rmse_4h_k:
        passed, text = False, f"{text} That is no better than assuming no change."
    return Finding("calibration", passed, f"On days that the fit did not see, {text}" + ("" if passed else f" {cure}"))


def _accuracy(rmse_k: float, by_zone: dict[str, float]) -> tuple[bool, str]:
    text = f"the model is {rmse_k:.2f} K off four hours ahead (limit {_RMSE_K} K)"
    worst = max(by_zone, key=by_zone.__getitem__, default=None)
    if worst is not None and by_zone[worst] > _ZONE_RMSE_K:
        return False, f"{text}, and {by_zone[worst]:.2f} K in {worst} (limit {_ZONE_RMSE_K} K)."
    return rmse_k <= _RMSE_K, f"{text}."


def _length(records: Sequence[CycleRecord], controls: bool) -> Finding:
    days = len(records) / STEPS_PER_DAY
    text = f"The present model has made plans for {days:.1f} of the last 7 days (at least {_LEAST_RECORD_DAYS})."
    passed = days >= _LEAST_RECORD_DAYS
    cure = "" if passed or controls else " Let the controller run in shadow mode."
    return Finding("shadow record", passed, text + cure)


def _predictions(site: Site, records: Sequence[CycleRecord]) -> Finding:
    errors = {
        name: [
            zone.error_4h_k for record in records if (zone := record.zones.get(name)) and zone.error_4h_k is not None
        ]
        for name in site.zones
    }
    if not any(errors.values()):
        return Finding("predictions", False, "No prediction has been scored yet. The first is due after four hours.")
    by_zone = {name: _rms(values) for name, values in errors.items() if values}
    passed, text = _accuracy(_rms(error for values in errors.values() for error in values), by_zone)
    cure = "" if passed else " Check that sensors are mapped to the right rooms, then calibrate on these days."
    return Finding("predictions", passed, f"In daily use, {text}{cure}")


def _plans(records: Sequence[CycleRecord]) -> Finding:
    failed = [record for record in records if record.fallback]
    share = len(failed) / len(records)
    text = f"{share:.1%} of cycles made no plan (limit {_MOST_FAILED:.0%})."
    passed = share <= _MOST_FAILED
    return Finding("plans", passed, text if passed else f"{text} The latest said: {failed[-1].reason}")


def _sensors(site: Site, records: Sequence[CycleRecord]) -> Finding:
    read = {
        name: fmean(name in record.zones and record.zones[name].temperature_c is not None for record in records)
        for name, zone in site.zones.items()
        if zone.has_sensor
    }
    if not read:
        return Finding("sensors", False, "No room temperature is measured. Map at least one.")
    names = list(site.zones)
    for circuit in site.plant_room.circuits:
        if circuit.steering != "watched" and not any(names[index] in read for index in circuit.zones):
            text = f"No room on the circuit {circuit.name} is measured, so its supply would rest on the model alone."
            return Finding("sensors", False, f'{text} Map one, or set its access = "read".')
    worst = min(read, key=read.__getitem__)
    if read[worst] >= _LEAST_READ:
        return Finding("sensors", True, f"Every room's sensor gave a reading in at least {_LEAST_READ:.0%} of cycles.")
    text = f"The sensor of {worst} gave a reading in {read[worst]:.0%} of cycles (at least {_LEAST_READ:.0%})."
    return Finding("sensors", False, f"{text} Mend it, or its range and age limit in the site file.")


def _heating(site: Site, records: Sequence[CycleRecord]) -> Finding:
    """Each circuit that would be steered must have been put to the test."""
    circuits = site.plant_room.circuits
    steered = [each for each in circuits if each.steering != "watched"] or circuits
    shares = {each.name: _heated_share(site, each, records) for each in steered}
    least = min(shares, key=shares.__getitem__)
    who = f"the least used circuit, {least}," if len(circuits) > 1 else "the heating"
    text = f"By the model, {who} gave heat in {shares[least]:.0%} of cycles (at least {_LEAST_HEATED:.0%})."
    passed = shares[least] >= _LEAST_HEATED
    return Finding(
        "heating", passed, text + ("" if passed else " Such days hardly test the model. Wait for colder ones.")
    )


def _heated_share(site: Site, circuit: Circuit, records: Sequence[CycleRecord]) -> float:
    zones = list(site.zones.values())
    least_w = _HEATING_W_M2 * sum(zones[index].floor_area_m2 for index in circuit.zones)
    seen = (record.circuit(site, circuit.index) for record in records)
    return fmean(each is not None and (each.heat_w or 0) > least_w for each in seen)


def _rms(values: Iterable[float]) -> float:
    return sqrt(fmean(value**2 for value in values))

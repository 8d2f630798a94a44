"""Writes small data directories with one of everything, as this release stores it, for later releases to open."""

from contextlib import closing
from datetime import timedelta
from importlib.metadata import version
from pathlib import Path

from service.calibration.result import Calibration, ParameterEstimate, ValidationErrors
from service.core.resources import EXAMPLES, OFFICE
from service.model.parameters import nominal_parameters
from service.ports import Reading
from service.records import AuditEntry, Mode, to_json
from service.records.controls import Event
from service.records.outbox import OUTBOXES_DOCUMENT, Outbox, StoredOutboxes, Told
from service.records.renaming import Renaming
from service.records.trial import OPEN_DAY_DOCUMENT, TRIALS_DOCUMENT, MeterState, OpenDay, Trials
from service.site.load import load_site
from service.storage import Change, open_journal, site_folder
from service.storage.journal import SPOOL
from service.storage.rows import pack
from service.storage.spool import Spool
from tests.rig import MONDAY_MORNING, Rig
from tests.trial.days import ended, made_up

RELEASED = Path(__file__).with_name("released")
CYCLES = 6
FACTOR = 0.98  # of the calibration, on every parameter
_STEERED_AND_METERED = """[circuits.radiators]
bms_curve = [{ outdoor_c = -10, supply_c = 55 }, { outdoor_c = 18, supply_c = 30 }]
offset_k = [-20, 10]
points = { return_c = {}, flow_m3_h = {} }"""
_RADIO_VALVE = "points = { setpoint_c = { step = 0.5, writes_per_day = 12, keeps_value = true } }"
SITES = {  # by what follows the version in the directory's name
    "": OFFICE.read_text().replace("[zones.room-2]", f"[zones.room-2]\n{_RADIO_VALVE}"),
    "-plant-room": (EXAMPLES / "heat-pump-office.toml")
    .read_text()
    .replace("[circuits.radiators]", _STEERED_AND_METERED)
    .replace("[tariffs.gas]", "[tariffs.gas]\npeak_per_kw = 4"),
}


def freeze(folder, site_text):
    folder.mkdir()
    (folder / "site.toml").write_text(site_text)
    site = load_site(folder / "site.toml")
    with closing(open_journal(site, folder)) as journal:
        shelf = journal.store.calibrations
        shelf.adopt(shelf.add(_calibration(site), MONDAY_MORNING, "command"), MONDAY_MORNING, "operator", "better")
        journal.save_renaming(Renaming("frozen", {"an earlier name": next(iter(site.zones))}, {}))
        rig = Rig(file=folder / "site.toml", journal=journal)
        rig.runtime.settings.set_mode(Mode.CONTROL)
        rig.runtime.settings.add_override(
            MONDAY_MORNING, MONDAY_MORNING + timedelta(days=1), next(iter(site.zones)), (21, 24)
        )
        _change_the_week(rig.runtime.settings, list(site.zones)[-1], site)
        rig.bms.readings["outdoor_c"] = Reading(160.0)
        rig.run(CYCLES)
        for name, document in _documents(rig).items():
            journal.save_document(name, to_json(document))
    waiting = Change(audit=AuditEntry(MONDAY_MORNING, "operator", "mode", {"mode": "control"}))
    with closing(open_journal(site, folder)) as journal:
        journal.save_audit(AuditEntry(MONDAY_MORNING, "operator", "override"))
    Spool(site_folder(site, folder) / SPOOL, 1e6).append(pack(waiting))


def _change_the_week(settings, zone, site):
    settings.add_event(Event("weekly", (zone,), MONDAY_MORNING.date() + timedelta(3), "19:00", "22:00", weekly=True))
    settings.set_schedule([zone], site.schedule_of(zone).model_copy(update={"occupied_c": (20.5, 24.0)}), "cooler")


def _documents(rig):
    """Those that six cycles do not write."""
    (alarm, *_), trial = rig.runtime.alarms.active, ended(rig.site, made_up(88, scatter=0.02))
    outbox = Outbox([alarm], {alarm.id: Told(alarm.severity, alarm.start)}, alarm.start, "refused", alarm.start, 1)
    meters = {"gas_meter_kwh": MeterState(120.0, 1, 2, 0.5)}
    return {
        TRIALS_DOCUMENT: Trials((trial,)),
        OPEN_DAY_DOCUMENT: OpenDay(trial.started, trial.days[-1], trial.ended, "cold", meters=meters, stored_kwh=3.0),
        OUTBOXES_DOCUMENT: StoredOutboxes({"mail": outbox}),
    }


def _calibration(site):
    nominal = nominal_parameters(site)
    return Calibration(
        method="ekf",
        start=MONDAY_MORNING - timedelta(days=12),
        fit_end=MONDAY_MORNING - timedelta(days=3),
        end=MONDAY_MORNING,
        parameters={
            label: (value, value * FACTOR) for label, value in zip(nominal.labels, nominal.values, strict=True)
        },
        findings=[ParameterEstimate(name="made up", before=1, after=FACTOR, low=0.9, high=1.1, determined=True)],
        scores=ValidationErrors(rmse_fit_k=0.1),
    ).model_dump(mode="json")


if __name__ == "__main__":
    for suffix, text in SITES.items():
        target = RELEASED / (version("hydronic") + suffix)
        if target.exists():
            raise SystemExit(f"{target} exists; once its release is out, it must never change")
        freeze(target, text)

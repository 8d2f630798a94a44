"""Takes up an edited site file between two cycles, or says why not."""

import json
import logging
from collections.abc import Mapping
from queue import SimpleQueue
from typing import Any

from service.alarms.notifier import destinations_of
from service.core.errors import InputError, first_few, printable
from service.core.timeouts import TimeoutRunner
from service.daemon.edits import as_far_as_live, changed_keys, why_not_in_control
from service.daemon.loop import Daemon, Wakeup
from service.daemon.parts import Lasting, Parts, build_parts, connect
from service.daemon.site_file import SiteFile
from service.records import AlarmCondition, AlarmKind, AuditEntry, Mode, Severity
from service.records.state import HELD_DOCUMENT
from service.runtime.zone_changes import zone_changes
from service.site.schema import Site
from service.weather.source import open_weather
from service.web.tokens import load_tokens

READ_WAIT_S = 30.0
_LONGEST_REASON = 1000
_MOST_KEYS_LOGGED = 50

log = logging.getLogger(__name__)


class Reloader:
    """It owns the daemon's parts. Any thread may read `parts`; the rest runs between cycles, in their thread."""

    def __init__(self, lasting: Lasting, file: SiteFile | None, parts: Parts) -> None:
        self.parts = parts
        self._lasting, self._file = lasting, file
        self._disk = TimeoutRunner("disk of the site file", READ_WAIT_S)
        self._refusal: str | None = None
        self._waiting: list[str] = []  # keys whose change needs a restart

    def daemon(self, wakeups: SimpleQueue[Wakeup]) -> Daemon:
        parts, calibration = self.parts, self.parts.calibration
        return Daemon(parts.runtime, wakeups, parts.tasks, lambda: calibration.version, self.conditions, self.reload)

    def close(self) -> None:
        self.parts.runtime.notifier.close()
        self.parts.close()

    def conditions(self) -> list[AlarmCondition]:
        found = {}
        if self._refusal:
            found["refused"] = (
                "The edited site file is not used, and heating goes on with the one from before. "
                f"Reason: {self._refusal}{'' if self._refusal.endswith('?') else '.'}"
            )
        if others := [key for key in self._waiting if key != "site.id"]:
            found["restart"] = f"The edited site file is in use, but for {first_few(others)}: that needs a restart."
        if "site.id" in self._waiting:
            key = json.dumps(self.parts.runtime.site.site.key, ensure_ascii=False)
            found["site.id"] = (
                "After a restart this would count as another building, with no history, calibration or requests. "
                f"To keep them, write id = {key} under [site] in the site file."
            )
        return [AlarmCondition(AlarmKind.SITE_FILE, key, Severity.WARNING, text) for key, text in found.items()]

    def reload(self, daemon: Daemon, is_asked: bool) -> None:
        """`is_asked`: by a signal. Then all is opened anew, even if only a secret or a weather file has changed."""
        file, running, conditions = self._file, self.parts.runtime.site, self.conditions()
        assert file is not None
        try:
            if (edited := self._disk.call(lambda: file.read(is_asked))) is None:
                return None
            site, self._waiting = as_far_as_live(running, edited)
            load_tokens(edited.web)  # as the next start will
            changed, self._refusal = [key for key in changed_keys(running, site) if key not in self._waiting], None
            if changed or is_asked:
                self._take_up(daemon, site)
            elif self.conditions() != conditions:
                daemon.run_cycle()
            else:
                return file.mark_in_use()
        except Exception as error:
            self._refusal, self._waiting = _reason(error).removeprefix(f"{file.path}: "), []
            log.warning("The edited site file is not used: %s", self._refusal, exc_info=not _is_expected(error))
            self._log(refused=self._refusal)
            daemon.run_cycle()  # which raises the alarm
        else:
            file.mark_in_use()
            log.info("The site file is taken up. Changed: %s", first_few(changed) or "nothing")
            self._log(changed=changed[:_MOST_KEYS_LOGGED], needs_restart=self._waiting)

    def _take_up(self, daemon: Daemon, site: Site) -> None:
        """If the first cycle with it crashes, the site from before comes back."""
        before = self.parts.runtime
        known = {each.source for each in before.site.operation.notify}
        for destination in destinations_of(site):
            if destination.key not in known:  # one that was broken before does not stand in an edit's way
                destination.verify()
        renamed = self._switch(daemon, site, self._must_write(site))
        if daemon.runtime.crashes and not before.crashes:
            self._switch(daemon, before.site, False, {new: old for old, new in renamed.items()})
            raise InputError("the control cycle failed with it; the daemon's log has the details")

    def _switch(
        self, daemon: Daemon, site: Site, must_write: bool, renamed: Mapping[str, str] | None = None
    ) -> Mapping[str, str]:
        """Returns the zones' new names. The page shows the old parts until the new ones have a cycle to show."""
        lasting, old = self._lasting, self.parts
        tokens, destinations = load_tokens(site.web), destinations_of(site)
        changes = zone_changes(site, old.runtime.zones, lasting.clock.now(), renamed)
        weather, held = open_weather(site, lasting.clock), old.runtime.saver.document(HELD_DOCUMENT)
        client = connect(site, weather, lasting.clock, lasting.data_dir, held, old.client)
        try:
            if must_write and (why := why_not_in_control(site, client, old.client)):
                raise InputError(f"the heating could not be controlled with it ({why}); mend that, or use shadow mode")
            new = build_parts(lasting, site, client, weather, tokens, destinations, changes, old)
        except BaseException:
            client.close(but_for=old.client)
            raise
        daemon.use(new.runtime, new.tasks, lambda: new.calibration.version)
        self.parts = new
        old.close(successor=new)
        return changes.renaming.zones if changes.renaming else {}

    def _must_write(self, site: Site) -> bool:
        """An edit may leave things as bad as they are, or one fault would stand in the way of mending another."""
        runtime = self.parts.runtime
        if site.operation.mode != runtime.site.operation.mode:
            return Mode(site.operation.mode or Mode.SHADOW).writes
        modes = runtime.settings.mode, runtime.settings.lasting_mode
        return any(mode.writes for mode in modes) and not runtime.writer.why_not_writable

    def _log(self, **detail: Any) -> None:
        runtime = self.parts.runtime
        runtime.saver.add_audit(AuditEntry(runtime.clock.now(), "site file", "reload-site-file", detail))
        runtime.saver.flush()


def _is_expected(error: Exception) -> bool:
    return isinstance(error, InputError | TimeoutError)


def _reason(error: Exception) -> str:
    if not _is_expected(error):
        return f"it caused a {type(error).__name__}; the daemon's log has the details"
    reason = printable(str(error).replace("\n  ", ". "))[:_LONGEST_REASON]
    return reason + ", and restart the daemon for it to see that" * ("set the environment variable" in reason)

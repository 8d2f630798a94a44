"""Which points may hold a value of ours. It is on disk before any of them does."""

import logging
from collections.abc import Collection, Iterable
from dataclasses import replace

from service.bms.client import BmsClient
from service.bms.heartbeat import mark_for
from service.records import Actor, Journal, UnreadableRecordError, from_json, to_json
from service.records.saver import Saver
from service.records.state import HELD_DOCUMENT, HeldAddress, StoredHeldPoints, StoredOutputs

log = logging.getLogger(__name__)


class HeldPoints:
    def __init__(
        self, saver: Saver, client: BmsClient, folder_id: str, mark: int, points: Iterable[str], shared: bool
    ) -> None:
        self.mark = mark  # ours, in the heartbeat
        self.points = frozenset(points)
        self.unmapped = dict(client.unmapped)
        self.shared = shared  # another daemon may have written them since, so releasing them might undo its work
        self._saver, self._addresses, self._folder_id = saver, client.addresses, folder_id
        self._is_saved = False

    def __bool__(self) -> bool:
        return bool(self.points or self.unmapped)

    def take(self, points: Iterable[str]) -> str | None:
        """Before writing. Returns why they cannot be remembered, and then they must not be written."""
        wanted, unsaved = self.points | set(points), None
        if wanted != self.points or self.shared or not self._is_saved:
            self._queue(wanted, shared=False)
            unsaved = self._saver.flush(HELD_DOCUMENT)
        if unsaved and (wanted != self.points or self.shared):
            self._queue(self.points, self.shared)
            return unsaved
        self.points, self.shared, self._is_saved = wanted, False, True
        return None

    def give_back(self, points: Collection[str]) -> None:
        """After releasing. If this is never saved, they are merely released once more."""
        if any(name in self.points or name in self.unmapped for name in points):
            self.points -= set(points)
            self.unmapped = {name: each for name, each in self.unmapped.items() if name not in points}
            self._queue(self.points, self.shared)

    def avoid_mark(self, anothers: int) -> None:
        """A clone of this disk has the same mark."""
        if self.mark == anothers:
            self.mark, self._is_saved = mark_for(self._folder_id, other_than=anothers), False

    def share(self) -> None:
        if self and not self.shared:
            self.shared = True
            self._queue(self.points, shared=True)

    def _queue(self, points: Collection[str], shared: bool) -> None:
        addresses = [*(each for name, each in self._addresses.items() if name in points), *self.unmapped.values()]
        stored = StoredHeldPoints(self._folder_id, self.mark, sorted(points), shared, addresses)
        self._saver.add_document(HELD_DOCUMENT, to_json(stored))


def held_addresses(document: str | None) -> list[HeldAddress]:
    try:
        return from_json(StoredHeldPoints, document).addresses if document else []
    except UnreadableRecordError:
        return []


def load_held_points(
    journal: Journal | None, saver: Saver, outputs: StoredOutputs | None, client: BmsClient
) -> HeldPoints:
    """From the best evidence that is left: its own document, else the state, else the last record."""
    if journal is None:
        return HeldPoints(saver, client, "", mark_for(""), (), shared=False)
    folder_id, text = journal.folder_id, saver.document(HELD_DOCUMENT)
    written = [name for name, spec in client.specs.items() if spec.written]
    try:
        stored = StoredHeldPoints(folder_id) if text is None else from_json(StoredHeldPoints, text)
    except UnreadableRecordError:
        log.warning("The list of held points is damaged, so every point counts as held")
        stored = StoredHeldPoints(folder_id, points=written, shared=not _seems_held(journal, outputs))
    points: Collection[str]
    if stored.points is None:
        points = written if _seems_held(journal, outputs) else ()
    else:
        places = {each.place for each in stored.addresses}
        points = set(stored.points) - {each.point for each in stored.addresses}
        points |= {name for name, each in client.addresses.items() if each.place in places}
        if not points <= set(written):  # one without a stored address has been renamed, and may be any of them
            points = written
    mark = stored.mark or (outputs.mark if outputs else None)
    is_copy = stored.folder_id != folder_id
    if is_copy or mark is None:
        mark = mark_for(folder_id, other_than=mark)
    held = HeldPoints(saver, client, folder_id, mark, points, stored.shared)
    for name, each in held.unmapped.items():
        if outputs and each.point in outputs.overrides:  # what a person has set there stays
            held.unmapped[name] = replace(each, safe_number=None)
    if is_copy:
        held.share()
    return held


def _seems_held(journal: Journal, outputs: StoredOutputs | None) -> bool:
    if outputs:
        return outputs.holding
    record = journal.last_record()
    return record is not None and (record.actor != Actor.BMS or bool(record.failed_writes))

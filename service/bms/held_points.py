"""Which points may hold a value of ours. It is on disk before any of them does."""

import logging
from collections.abc import Collection, Iterable

from service.bms.heartbeat import mark_for
from service.records import Actor, Journal, UnreadableRecordError, from_json, to_json
from service.records.saver import Saver
from service.records.state import HELD_DOCUMENT, StoredHeldPoints, StoredOutputs

log = logging.getLogger(__name__)


class HeldPoints:
    def __init__(self, saver: Saver, folder_id: str, mark: int, points: Iterable[str], shared: bool) -> None:
        self.mark = mark  # ours, in the heartbeat
        self.points = frozenset(points)
        self.shared = shared  # another daemon may have written them since, so releasing them might undo its work
        self._saver, self._folder_id = saver, folder_id
        self._is_saved = False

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

    def give_back(self, points: Iterable[str]) -> None:
        """After releasing. If this is never saved, they are merely released once more."""
        if (left := self.points - set(points)) != self.points:
            self.points = left
            self._queue(left, self.shared)

    def avoid_mark(self, anothers: int) -> None:
        """A clone of this disk has the same mark."""
        if self.mark == anothers:
            self.mark, self._is_saved = mark_for(self._folder_id, other_than=anothers), False

    def share(self) -> None:
        if self.points and not self.shared:
            self.shared = True
            self._queue(self.points, shared=True)

    def _queue(self, points: Collection[str], shared: bool) -> None:
        stored = StoredHeldPoints(folder_id=self._folder_id, mark=self.mark, points=sorted(points), shared=shared)
        self._saver.add_document(HELD_DOCUMENT, to_json(stored))


def load_held_points(
    journal: Journal | None, saver: Saver, outputs: StoredOutputs | None, written: Collection[str]
) -> HeldPoints:
    """From the best evidence that is left: its own document, else the state, else the last record."""
    if journal is None:
        return HeldPoints(saver, "", mark_for(""), (), shared=False)
    folder_id, text = journal.folder_id, journal.load_document(HELD_DOCUMENT)
    try:
        stored = StoredHeldPoints(folder_id) if text is None else from_json(StoredHeldPoints, text)
    except UnreadableRecordError:
        log.warning("The list of held points is damaged, so every point counts as held")
        stored = StoredHeldPoints(folder_id, points=list(written), shared=not _seems_held(journal, outputs))
    points: Collection[str] | None = stored.points
    if points is None:
        points = written if _seems_held(journal, outputs) else ()
    elif not set(points) <= set(written):  # a point has been renamed, and may be any of them
        points = written
    mark = stored.mark or (outputs.mark if outputs else None)
    is_copy = stored.folder_id != folder_id
    if is_copy or mark is None:
        mark = mark_for(folder_id, other_than=mark)
    held = HeldPoints(saver, folder_id, mark, points, stored.shared)
    if is_copy:
        held.share()
    return held


def _seems_held(journal: Journal, outputs: StoredOutputs | None) -> bool:
    if outputs:
        return outputs.holding
    record = journal.last_record()
    return record is not None and (record.actor != Actor.BMS or bool(record.failed_writes))

"""A bounded queue on disk: a numbered file for each entry."""

import threading
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from service.storage.files import write_durably

_MEMORY_BYTES = 16_000_000  # for entries that a full disk refuses


@dataclass(frozen=True)
class _Entry:
    size: int
    unsaved: bytes | None = None


class Spool:
    """Thread-safe. When it is full the oldest entries go, and `lost` counts them, across restarts too."""

    def __init__(self, folder: Path, limit_bytes: float) -> None:
        self._folder, self._limit_bytes = folder, limit_bytes
        self._lock = threading.RLock()
        self._entries = {int(path.stem): _Entry(path.stat().st_size) for path in spooled_files(folder)}
        self._last = max(self._entries, default=0)
        self.lost = 0
        with suppress(OSError, ValueError):
            self.lost = int((folder / "lost").read_bytes())

    def __len__(self) -> int:
        return len(self._entries)

    def append(self, content: bytes) -> None:
        with self._lock:
            self._last += 1
            try:
                self._folder.mkdir(parents=True, exist_ok=True)
                write_durably(self._path(self._last), content)
                self._entries[self._last] = _Entry(len(content))
            except OSError:
                self._entries[self._last] = _Entry(len(content), content)
            self._shed(self._entries, self._limit_bytes)
            self._shed({number: entry for number, entry in self._entries.items() if entry.unsaved}, _MEMORY_BYTES)

    def numbers(self, limit: int | None = None) -> list[int]:
        """Oldest first."""
        with self._lock:
            return list(islice(self._entries, limit))

    def read(self, number: int) -> bytes:
        """Empty if it is gone."""
        with suppress(KeyError, FileNotFoundError):
            return self._entries[number].unsaved or self._path(number).read_bytes()
        return b""

    def remove(self, number: int) -> None:
        with self._lock, suppress(OSError):
            self._entries.pop(number, None)
            self._path(number).unlink()

    def lose(self, number: int) -> None:
        with self._lock:
            if number in self._entries:
                self.remove(number)
                self.count_loss()

    def count_loss(self) -> None:
        with self._lock, suppress(OSError):
            self.lost += 1
            self._folder.mkdir(parents=True, exist_ok=True)
            write_durably(self._folder / "lost", str(self.lost).encode())

    def _shed(self, entries: dict[int, _Entry], limit_bytes: float) -> None:
        """The newest always stays, or a small limit would lose records while the database is well."""
        excess = sum(entry.size for entry in entries.values()) - limit_bytes
        for number, entry in list(entries.items())[:-1]:
            if excess <= 0:
                return
            excess -= entry.size
            self.lose(number)

    def _path(self, number: int) -> Path:
        return self._folder / f"{number:012d}.change"


def spooled_files(folder: Path) -> list[Path]:
    return sorted(folder.glob("[0-9]" * 12 + ".change"))

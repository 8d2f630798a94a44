"""The site file on disk: noticing that it has been saved, and reading it only if it is whole."""

import re
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from stat import S_ISREG

from service.core.errors import InputError
from service.site.load import MAX_BYTES, load_site
from service.site.schema import Site

SETTLE_S = 2.0  # without a change, before it counts as saved
_LOOKS_TO_SETTLE = 4
_TAIL = 300  # bytes


class SiteFile:
    def __init__(self, path: Path, assignments: Sequence[str]) -> None:
        """Raises InputError."""
        self.path, self._assignments = path, assignments
        self._stamp_at_start = self._stamp()
        self._texts_run: set[int] = set()
        self._text_in_use = self._text_read = self._text()
        self.first_site = load_site(path, assignments)
        self.mark_in_use()

    def read(self, is_asked: bool) -> Site | None:
        """None while it is being written. `is_asked`: a person wants this very file. Raises InputError."""
        stamp, text = self._stamp(), self._text()
        try:
            site = load_site(self.path, self._assignments)
            if hash(text) not in self._texts_run:
                self._refuse_if_cut_short(text, is_asked)
        except InputError:
            if stamp == self._stamp():
                raise
        if stamp != self._stamp():
            return None
        self._text_read = text
        return site

    def mark_in_use(self) -> None:
        """What was last read."""
        self._text_in_use = self._text_read
        self._texts_run.add(hash(self._text_read))

    @contextmanager
    def watching(self, on_saved: Callable[[], None]) -> Iterator[None]:
        """It polls, which also works through a container's mount, a network share or a replaced link."""
        done = threading.Event()

        def watch() -> None:
            told = seen = self._stamp_at_start
            still = 0
            while not done.wait(SETTLE_S / _LOOKS_TO_SETTLE):
                before, seen = seen, self._stamp()
                still = still + 1 if seen == before else 0
                if seen != told and still >= _LOOKS_TO_SETTLE:
                    told = seen
                    on_saved()

        threading.Thread(target=watch, name="site-file", daemon=True).start()
        try:
            yield
        finally:
            done.set()

    def _refuse_if_cut_short(self, text: bytes, is_asked: bool) -> None:
        """A copy that broke off may still be valid TOML, and even a valid building with fewer walls."""
        old, tail = self._text_in_use, text[-_TAIL:]
        if len(text) >= len(old) or tail not in old:
            return
        lost = re.sub(rb"#.*", b"", old[old.rindex(tail) + len(tail) :])
        line = text.count(b"\n") + 1
        if not text.endswith(b"\n") and lost.partition(b"\n")[0].strip():
            raise InputError(
                f"it breaks off within line {line}, as if only half saved; "
                "save it again or, if that is meant, end it with a line break"
            )
        if not is_asked and len(re.findall(rb"^[ \t]*\[", lost, re.MULTILINE)) > 1:
            raise InputError(
                f"its last tables are gone, from line {line} on, as if only half saved; "
                "save it again or, if that is meant, send the daemon SIGHUP (systemctl reload hydronic)"
            )

    def _text(self) -> bytes:
        """With plain line ends, and without the zeros of UTF-16. `load_site` says why it cannot be read."""
        with suppress(OSError):
            if self.path.is_file():  # a pipe can be read only once
                with self.path.open("rb") as file:
                    return re.sub(rb"\r\n?", b"\n", file.read(MAX_BYTES).replace(b"\0", b""))
        return b""

    def _stamp(self) -> tuple[int, ...] | None:
        with suppress(OSError):
            if S_ISREG((status := self.path.stat()).st_mode):
                return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
        return None

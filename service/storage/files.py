"""A site's own files in the data directory, which a kill or a power cut never leaves half written."""

import hashlib
import os
import re
from pathlib import Path

from service.core.errors import InputError
from service.site.schema import Site


def site_folder(site: Site, data_dir: Path) -> Path:
    """A site's key may hold any character, so a hash tells apart those that read alike."""
    words = re.sub(r"[^a-z0-9]+", "-", site.site.key.lower()).strip("-")[:40] or "site"
    return data_dir / f"{words}-{hashlib.sha256(site.site.key.encode()).hexdigest()[:8]}"


def make_folder(folder: Path, place: str = "--data-dir") -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{place}: cannot make {folder} ({error.strerror}); name a writable folder") from error


def write_durably(path: Path, content: bytes) -> None:
    """One writer for each path at a time."""
    partial = path.with_name(".partial-" + path.name)
    try:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)

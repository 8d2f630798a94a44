"""Gets a calendar's bytes from its file or feed, within limits of size and time."""

import re
import time
from pathlib import Path

import httpx

from service.core.errors import InputError
from service.site.bookings import Bookings, is_feed_url

MAX_BYTES = 5_000_000
TIMEOUT_S = 20
_TOO_LARGE = f"larger than {MAX_BYTES // 1_000_000} MB; export fewer rooms, or leave out past years"


def fetch(calendar: Bookings) -> bytes:
    """Raises InputError, whose message never holds a feed's address."""
    if calendar.file is not None:
        return _read(calendar.file)
    url = calendar.secret_url.reveal("secret_url") if calendar.secret_url else calendar.url or ""
    if not is_feed_url(url):
        raise InputError("secret_url: the secret must be an address that begins with https://, http:// or webcal://")
    try:
        return _download(re.sub("^webcal:", "https:", url, flags=re.IGNORECASE))
    except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
        raise InputError(f"the feed cannot be reached ({type(error).__name__}); check its address") from None


def _read(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path.name}: {error.strerror}; give the path of an .ics file") from None
    if len(raw) > MAX_BYTES:
        raise InputError(_TOO_LARGE)
    return raw


def _download(url: str) -> bytes:
    raw, deadline = bytearray(), time.monotonic() + TIMEOUT_S
    with httpx.stream("GET", url, timeout=TIMEOUT_S, follow_redirects=True) as reply:
        if not reply.is_success:
            raise InputError(f"the feed answered with status {reply.status_code}; check that it is still shared")
        for chunk in reply.iter_bytes():
            raw += chunk
            if len(raw) > MAX_BYTES:
                raise InputError(_TOO_LARGE)
            if time.monotonic() > deadline:
                raise InputError(f"the feed took over {TIMEOUT_S} s; check the connection")
    return bytes(raw)

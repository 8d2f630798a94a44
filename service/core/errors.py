"""The error that users are shown."""

import difflib
from collections.abc import Iterable, Sequence

_MAX_TEXT = 300


class InputError(Exception):
    """A bad file, flag or setting. The message names the place and the cure; commands exit with 2."""


def suggest(name: str, known: Iterable[str]) -> str:
    """The cure for a name that is not among the known ones."""
    options = list(known)
    if close := difflib.get_close_matches(name.lower(), options, n=1):
        return f"did you mean {close[0]!r}?"
    if not options:
        return "none is defined, so define it first"
    return "use one of " + ", ".join(options[:20]) + (", …" if len(options) > 20 else "")


def printable(text: str) -> str:
    """With a space for each line break or control character."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def one_line(text: object) -> str:
    """Text from outside, fit for a log line or an alarm."""
    line = " ".join(printable(str(text)[: 2 * _MAX_TEXT]).split())
    return line if len(line) <= _MAX_TEXT else line[: _MAX_TEXT - 1] + "…"


def first_few(names: Sequence[str], most: int = 5) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")

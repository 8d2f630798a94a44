"""Headings and statuses as plain words, however they are joined."""

import re
import unicodedata
from functools import lru_cache


@lru_cache(10_000)
def words(text: str) -> str:
    """`Out_Of-Service`, `outOfService` and `{out of service}` are all `out of service`. Accents are dropped."""
    bare = "".join(letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", bare).casefold()))


def any_of(*phrases: str) -> re.Pattern[str]:
    """Finds whole words or phrases in the result of `words`. Each argument is a pattern, with `|` between choices."""
    return re.compile(rf"\b(?:{'|'.join(phrases)})\b")

"""Reads a site file and applies `--set`."""

import codecs
import re
import tomllib
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from service.core.errors import InputError
from service.site.points.checks import check_points
from service.site.schema import Site
from service.site.section import parse_section

MAX_BYTES = 5_000_000
_TABLE = (
    "a table",
    "make one from a table of rooms with `hydronic init`, or look at a trend log with `hydronic trends SITE FILE`",
)
_OTHER_FILES = {  # by suffix: what it is, and where it belongs
    **dict.fromkeys((".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods"), _TABLE),
    ".epw": ("a weather file", "name it in the site file as weather.file"),
    ".ics": ("a calendar", "name it in the site file under [[bookings]]"),
}


def load_site(path: Path, assignments: Sequence[str] = ()) -> Site:
    table = _read_toml(path)
    for assignment in assignments:
        _assign(table, assignment)
    try:
        return build_site(table, path.resolve().parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def build_site(table: dict[str, Any], site_dir: Path = Path()) -> Site:
    """The only way to a checked Site. Relative paths start at `site_dir`."""
    site = parse_section(Site, table, site_dir=site_dir)
    check_points(site)
    return site


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        return _parse_toml(path)
    except InputError:
        if path.is_file() and (other := _OTHER_FILES.get(path.suffix.lower())):
            raise InputError(f"{path}: this is {other[0]}, not a site file; {other[1]}") from None
        raise


def _parse_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; give the path of a site file") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path}: larger than {MAX_BYTES // 1_000_000} MB; give the path of a site file")
    encoding = "utf-16" if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    try:
        text = raw.decode(encoding).replace("\r\n", "\n").replace("\r", "\n")
        return tomllib.loads(text)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}: line {line} is not UTF-8; save the file as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: {error}; {_syntax_cure(text, str(error))}") from None
    except RecursionError:
        raise InputError(f"{path}: brackets are nested too deeply; give the path of a site file") from None


def _syntax_cure(text: str, error: str) -> str:
    """Text pasted from a page or a word processor has faults that cannot be seen."""
    position = re.search(r"line (\d+), column (\d+)", error)
    lines = text.rstrip("\n").split("\n")
    number, column = (int(position[1]), int(position[2]) - 1) if position else (len(lines), len(lines[-1]))
    line = lines[min(number, len(lines)) - 1]
    if error.startswith(("Cannot ", "Duplicate ")):
        return _repetition_cure(lines[: number - 1], line)
    if line.lstrip().startswith("```"):
        return "remove the lines of backticks, which only frame an example"
    if "=" not in text and re.search(r"[,;\t]", line):
        return f"this is {_TABLE[0]}, not a site file; {_TABLE[1]}"
    if not (character := line[column : column + 1]).isascii():
        return f"that is a {unicodedata.name(character, 'strange character').lower()}: type it anew in plain characters"
    if "\\" in line:
        return "a backslash is special between double quotes: put a Windows path in single quotes"
    return "mend the TOML there (text takes straight quotes, decimals a point)"


def _repetition_cure(above: list[str], line: str) -> str:
    """Snippets that are pasted one below another often repeat a table or a key."""
    name = _declared(line)
    earlier = [number for number, other in enumerate(above, 1) if _declared(other) == name]
    parent, _, key = name.strip("[]").rpartition(".")
    plain_keys = {_declared(other) for other in above} - {""}
    if not earlier and (holder := next((k for k in plain_keys if f".{parent}".endswith(f".{k}")), None)):
        example = f'{holder} = {{ column = "…", {key} = … }}'
        return f"{holder} already has a value; put all its keys between braces on that line, as in {example}"
    if not name.startswith("["):
        where = f", first at line {earlier[-1]}" if earlier else ""
        return f"{name or 'a key'} is given twice{where}; keep one"
    if earlier:
        return f"{name} is already at line {earlier[0]}; move these keys there, and remove this heading"
    return f"keys above already define {name}; move these keys there, and remove this heading"


def _declared(line: str) -> str:
    """The heading or the key that a line begins with."""
    found = re.match(r"(\[.*?\]+|[^=#\[]*(?==))", line.strip()[:200])
    return re.sub(r"\s*([.\[\]])\s*", r"\1", found[1].strip()) if found else ""


def _assign(table: dict[str, Any], assignment: str) -> None:
    key, equals, text = assignment.partition("=")
    try:
        parts = _key_parts(key) if equals else []
    except tomllib.TOMLDecodeError:
        parts = []
    if not parts:
        raise InputError(
            f"--set {assignment}: write it as dotted.key=value, such as comfort.default=everyday, "
            'and quote a name with spaces or signs: zones."Room 1".height_m=3'
        )
    target: Any = table
    for part in parts[:-1]:
        slot = _slot(target, part, key)
        if parts[:2] == ["trends", "points"] and isinstance(target, dict) and type(target.get(slot)) in (str, int):
            target[slot] = {"column": target[slot]}  # for which a name alone stands
        target = target[slot] if isinstance(target, list) else target.setdefault(slot, {})
    target[_slot(target, parts[-1], key)] = _value(text)


def _key_parts(key: str) -> list[str]:
    """TOML's own rules split the key, so a name with a dot can be quoted."""
    parts, nested = [], tomllib.loads(f"{key} = 0")
    while isinstance(nested, dict) and nested:
        part, nested = next(iter(nested.items()))
        parts.append(part)
    return parts


def _slot(target: Any, part: str, key: str) -> Any:
    if isinstance(target, dict):
        return part
    if not isinstance(target, list):
        raise InputError(f"--set {key}: the key before {part!r} holds a value, not a table; end the key there")
    if not part.isdecimal() or not 1 <= int(part) <= len(target):
        raise InputError(f"--set {key}: {part!r} is not an entry of that list; use a number from 1 to {len(target)}")
    return int(part) - 1


def _value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text

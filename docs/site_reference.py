"""Writes the reference at the end of site-file.md from the schema. Run it with `make docs`."""

import datetime as dt
import importlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel, HttpUrl
from pydantic.fields import FieldInfo

from service.site.schema import Site
from service.site.section import Secret

PAGE = Path(__file__).with_name("site-file.md")
MARK = "<!-- The rest is generated from the schema by `make docs`. -->\n"
ADAPTERS = {name: f"adapters.{name}.settings" for name in ("bacnet", "modbus", "mqtt", "priva")} | {
    "simulated": "service.simulation.plant"
}
_WORDS = {float: "number", int: "whole number", str: "text", bool: "true or false", Path: "path", dt.date: "date"}
_WORDS |= {HttpUrl: "URL", Secret: "[secret](#secrets)", Any: "any"}
_LIMITS = {"gt": "over", "ge": "from", "lt": "under", "le": "to"}

Table = type[BaseModel]


def page() -> str:
    """The page as it should be: its guide, then the reference."""
    guide = PAGE.read_text(encoding="utf-8").partition(MARK)[0]
    places: dict[Table, list[str]] = {}
    for place, table in (*_tables_in(Site, ""), *_adapter_tables()):
        places.setdefault(table, []).append(place)
    contents = " · ".join(f"[`{key}`](#{_anchor(_first_title(key, places))})" for key in Site.model_fields)
    return f"{guide}{MARK}\n{contents}\n" + "".join(_section(table, places) for table in places)


def _tables_in(table: Table, place: str) -> Iterator[tuple[str, Table]]:
    for name, field in table.model_fields.items():
        for suffix, inner in _nested(field.annotation):
            inner_place = f"{place}.{field.alias or name}{suffix}".lstrip(".")
            yield inner_place, inner
            yield from _tables_in(inner, inner_place)


def _nested(kind: Any, suffix: str = "") -> Iterator[tuple[str, Table]]:
    if isinstance(kind, type) and issubclass(kind, BaseModel) and kind is not Secret:
        yield suffix, kind
    for inner in get_args(kind):
        yield from _nested(inner, suffix + {dict: ".<name>", list: "[]"}.get(get_origin(kind), ""))


def _adapter_tables() -> Iterator[tuple[str, Table]]:
    for adapter, path in ADAPTERS.items():
        module = importlib.import_module(path)
        yield f"bms.<{adapter}>", module.Options
        yield from _tables_in(module.Options, f"bms.<{adapter}>")
        if hasattr(module, "Address"):
            yield f"<{adapter} point>.address", module.Address


def _section(table: Table, places: dict[Table, list[str]]) -> str:
    title = _title(places[table])
    lines = [f"\n### `{title}`\n", " ".join((table.__doc__ or "").split())]
    fields = dict(table.model_fields)
    if relative := _relative(table, places):
        shared = _shared_base(table, relative).model_fields
        fields = {name: field for name, field in fields.items() if name not in shared}
        other = _title(places[relative])
        lines[-1] += (
            f" It takes the keys `{next(iter(shared))}` to `{list(shared)[-1]}` of [`{other}`](#{_anchor(other)})."
        )
    if fields:
        lines += ["", "| Key | Takes | Default | Meaning |", "|---|---|---|---|"]
        lines += [_row(field.alias or name, field, places) for name, field in fields.items()]
    return "\n".join(lines) + "\n"


def _title(places: list[str]) -> str:
    """A table that serves under many keys, as a point does, is named for their parent."""
    return places[0] if len(places) <= 2 else f"{min(places, key=len).rpartition('.')[0]}.<name>"


def _first_title(key: str, places: dict[Table, list[str]]) -> str:
    return _title(places[next(_nested(Site.model_fields[key].annotation))[1]])


def _anchor(title: str) -> str:
    return "".join(letter for letter in title.replace(" ", "-") if letter.isalnum() or letter in "_-")


def _relative(table: Table, places: dict[Table, list[str]]) -> Table | None:
    """An earlier table that has keys in common with this one, which need not be listed twice."""
    earlier = list(places)[: list(places).index(table)]
    return next((other for other in earlier if _shared_base(table, other).model_fields), None)


def _shared_base(one: Table, other: Table) -> Table:
    return next(base for base in one.__mro__ if issubclass(other, base))


def _row(key: str, field: FieldInfo, places: dict[Table, list[str]]) -> str:
    limits = [
        f"{word} {getattr(rule, name):,.15g}"
        for rule in field.metadata
        for name, word in _LIMITS.items()
        if hasattr(rule, name)
    ]
    takes = " ".join([_in_words(field.annotation, places), *limits])
    cells = [f"`{key}`", takes, _default(field), field.description or ""]
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


def _in_words(kind: Any, places: dict[Table, list[str]]) -> str:
    origin, inner = get_origin(kind), [argument for argument in get_args(kind) if argument is not type(None)]
    if origin is None:
        return _WORDS.get(kind) or f"[table](#{_anchor(_title(places[kind]))})"
    if origin is Literal:
        return ", ".join(f"`{json.dumps(value, ensure_ascii=False)}`" for value in inner)
    if origin is Annotated:
        return _in_words(inner[0], places)
    words = [_in_words(argument, places) for argument in inner]
    shapes = {list: f"list, each a {words[0]}", dict: f"by name, each a {words[-1]}", tuple: f"[{', '.join(words)}]"}
    return shapes.get(origin, " or ".join(words))


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.default
    if value in (None, "", [], {}) or isinstance(value, BaseModel):
        return ""
    return f"`{json.dumps(value, ensure_ascii=False)}`"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")

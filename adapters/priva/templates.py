"""Requests that the site file spells out, with each value escaped for where it goes."""

import re
from collections.abc import Iterator, Mapping
from typing import Any
from urllib.parse import quote

IDS = ("tenant_id", "asset_id", "device_group_id", "device_id", "variable_id", "time")
VALUES = ("value", "value_text")

_PLACEHOLDER = re.compile(r"\{(\w+)\}")


def placeholders(template: Any) -> Iterator[str]:
    if isinstance(template, str):
        yield from _PLACEHOLDER.findall(template)
    elif isinstance(template, list | dict):
        for part in [*template, *template.values()] if isinstance(template, dict) else template:
            yield from placeholders(part)


def fill_url(template: str, values: Mapping[str, Any]) -> str:
    def escaped(match: re.Match[str]) -> str:
        text = quote(str(values[match[1]]), safe="")
        return text if text.strip(".") else text.replace(".", "%2E")  # `..` would climb the path

    return _PLACEHOLDER.sub(escaped, template)


def fill_json(template: Any, values: Mapping[str, Any]) -> Any:
    """Fills the parsed body, so that the JSON encoder does the escaping. "{value}" alone becomes a number."""
    if isinstance(template, dict):
        return {_fill_text(key, values): fill_json(part, values) for key, part in template.items()}
    if isinstance(template, list):
        return [fill_json(part, values) for part in template]
    if template == "{value}":
        return values["value"]
    return _fill_text(template, values) if isinstance(template, str) else template


def _fill_text(template: str, values: Mapping[str, Any]) -> str:
    return _PLACEHOLDER.sub(lambda match: str(values[match[1]]), template)

"""Finds adapters through entry points, ours and third parties' alike."""

from collections.abc import Callable
from importlib.metadata import entry_points
from typing import Any

from service.core.errors import InputError, suggest


def load_plugin(group: str, name: str, place: str) -> Callable[..., Any]:
    """The factory `name` in the entry-point group `hydronic.<group>`; `place` is the key or flag that named it."""
    found = {entry.name: entry for entry in entry_points(group=f"hydronic.{group}")}
    if name not in found:
        raise InputError(f"{place}: {name!r} is not installed; {suggest(name, sorted(found))}")
    try:
        factory: Callable[..., Any] = found[name].load()
    except ModuleNotFoundError as error:
        cure = f"install the '{name}' extra: pip install '.[{name}]' in the checkout"
        raise InputError(f"{place}: {name!r} needs the package {error.name!r}; {cure}") from error
    return factory

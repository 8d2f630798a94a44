"""Finds adapters through entry points, ours and third parties' alike."""

import re
import shlex
import sys
from collections.abc import Callable
from importlib.metadata import Distribution, distribution, entry_points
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
        cure = how_to_install(name, found[name].dist)
        raise InputError(f"{place}: {name!r} needs the package {error.name!r}; {cure}") from error
    return factory


def how_to_install(extra: str, owner: Distribution | None = None) -> str:
    """Names the extra's packages and this Python, so the command works in any folder, from a wheel or a checkout."""
    owner = owner or distribution("hydronic")
    marker = re.compile(rf"extra == ['\"]{re.escape(extra)}['\"]")
    packages = [line.partition(";")[0].strip() for line in owner.requires or () if marker.search(line)]
    if not packages:
        return f"install it for {sys.executable}, or install {owner.name} again"
    return f"install the {extra!r} extra: {shlex.join([sys.executable, '-m', 'pip', 'install', *packages])}"

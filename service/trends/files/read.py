"""A trend log from exports: CSV and xlsx files, folders of them, or a trace of `simulate`."""

import glob
from collections.abc import Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path

from service.core.errors import InputError, first_few, suggest
from service.site.schema import Site
from service.site.trends import TrendFormat, TrendPoint
from service.tabular.sheet import plain
from service.trends.files.table import read_table
from service.trends.log import Series, TrendLog, key_of
from service.trends.resample import to_grid
from service.trends.units import quantity_of

MAX_FILES = 2000
SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".gz", ".zip")  # of the files that a folder gives


def read_trend_files(site: Site, paths: Sequence[Path] = (), *, needs_rooms: bool = True) -> TrendLog:
    """`paths` are files, folders or patterns; without any, those of `trends.files`."""
    files = _find_files(paths or site.trends.files)
    mapped = {point: site.trends.settings_for(point) for point in site.trends.points}
    unmapped = site.trends.settings_for("")
    # A column under a point's own name is read wherever it stands.
    by_own_name = dict.fromkeys(site.loggable_points(), unmapped)
    wanted = {path: _wanted_from(path, mapped) for path in files}
    # When every point names its file, the rest of a folder is not ours to read.
    choosy = any(wanted.values()) and all(entry.file for entry in mapped.values())
    reads = [
        read_table(path, by_own_name | entries, form, site.site.tz)
        for path in files
        if wanted[path] or not choosy or path in paths
        for form, entries in (_by_format(wanted[path]) or {_format(unmapped): {}}).items()
    ]
    order = {point: number for number, point in enumerate(by_own_name)}
    series = sorted((series for read in reads for series in read.series), key=lambda series: order[series.point])
    _check_all_found(site, series, files, [name for read in reads for name in read.offered])
    _check_units_agree(series)
    log = to_grid(site, series, list(dict.fromkeys(read.report for read in reads)), needs_rooms)
    return replace(log, warnings=(*dict.fromkeys(text for read in reads for text in read.warnings), *log.warnings))


def _find_files(paths: Sequence[Path]) -> list[Path]:
    if not paths:
        raise InputError("no trend logs are named; give them on the command line, or list them in trends.files")
    files: dict[Path, Path] = {}
    for path in paths:
        if path.is_dir():
            found = [file for file in path.iterdir() if file.suffix.lower() in SUFFIXES and file.name[0] not in ".~"]
        else:
            found = [path] if path.exists() else [Path(name) for name in glob.glob(str(path))]  # noqa: PTH207
        if not found:
            raise InputError(f"{path}: no CSV or xlsx file is there; check the path")
        files |= {file.resolve(): file for file in sorted(found)}
    if len(files) > MAX_FILES:
        raise InputError(f"{paths[0]}: {len(files)} files, over the limit of {MAX_FILES}; name fewer")
    return list(files.values())


def _wanted_from(path: Path, mapped: dict[str, TrendPoint]) -> dict[str, TrendPoint]:
    """A file that some points name holds others only under a heading, and only in the same format."""
    anywhere = {point: entry for point, entry in mapped.items() if entry.file is None}
    named = {point: entry for point, entry in mapped.items() if entry.file and _matches(path, entry.file)}
    if not named:
        return anywhere
    formats = _by_format(named)
    return named | {p: e for p, e in anywhere.items() if isinstance(e.column, str) and _format(e) in formats}


def _matches(path: Path, pattern: str) -> bool:
    """From the right, so a pattern may name folders too. Brackets are common in names, and are taken as they are."""
    parts = plain(pattern).replace("\\", "/").removeprefix("./").replace("[", "[[]").split("/")
    own = plain(path.absolute().as_posix()).split("/")[-len(parts) :]
    return len(own) == len(parts) and all(map(fnmatchcase, own, parts))


def _by_format(entries: dict[str, TrendPoint]) -> dict[TrendFormat, dict[str, TrendPoint]]:
    groups: dict[TrendFormat, dict[str, TrendPoint]] = {}
    for point, entry in entries.items():
        groups.setdefault(_format(entry), {})[point] = entry
    return groups


def _format(settings: TrendFormat) -> TrendFormat:
    """The keys that bear on reading the file as a whole."""
    of_values = {"temperature_unit", "max_gap_s", "frozen_after_s", "decimal_mark", "good_statuses"}
    keys = TrendFormat.model_fields.keys() - of_values
    return TrendFormat(**{key: value for key in keys if (value := getattr(settings, key)) is not None})


def _check_all_found(site: Site, series: list[Series], files: list[Path], offered: list[str]) -> None:
    found = {one.point for one in series}
    where = str(files[0]) if len(files) == 1 else f"the {len(files)} files"
    if found and "scored" in offered:
        return  # a trace: the mapping is for other files
    for point, entry in site.trends.points.items():
        if point in found:
            continue
        if entry.file and not any(_matches(path, entry.file) for path in files):
            cure = suggest(entry.file, [path.name for path in files])
            raise InputError(f"{key_of(point)}.file: no file that was given is named {entry.file!r}; {cure}")
        name = entry.column or point
        cure = suggest(str(name), dict.fromkeys(offered))
        raise InputError(f"{key_of(point)}: {name!r} is not in {where}; add the file that holds it, or {cure}")
    if not found:
        example = f'"{next(iter(site.zones))}.temperature_c" = "{next(iter(offered), "heading")}"'
        raise InputError(
            f"{where}: no column is named like a point ({first_few(list(dict.fromkeys(offered)), 10)}); "
            f"say which is which under [trends.points] in the site file, such as {example}"
        )


def _check_units_agree(series: list[Series]) -> None:
    """Beside a column in °F, a bare 40 outdoors or 100 in the supply could be either. So it is with a meter."""
    multiples = {one.point: one for one in series if quantity_of(one.point).has_multiples and one.units}
    for one in series:
        if not one.units and (other := multiples.get(one.point)) and other.units != quantity_of(one.point).units[:1]:
            raise InputError(
                f"{one.origin}: it states no unit, and {other.origin} is in {other.units[0]}; "
                f"set {key_of(one.point)}.unit, or add the unit to the heading"
            )
    fahrenheit = next((one for one in series if "°F" in one.units), None)
    for one in series if fahrenheit else ():
        if not one.units and one.point.endswith(("outdoor_c", "supply_c", "supply_setpoint_c", "return_c")):
            raise InputError(
                f"{one.origin}: it states no unit, and other temperatures are in °F; "
                f'set {key_of(one.point)}.unit to "°F" or "°C"'
            )

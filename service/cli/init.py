"""`hydronic init`."""

import re
from pathlib import Path
from typing import Annotated

import typer

from service.cli.common import err, out
from service.commissioning.draft import Particulars, draft
from service.commissioning.plant_room import PumpMode, parse_plant, with_circuits
from service.commissioning.plausibility import plausibility_warnings
from service.commissioning.presets import Use
from service.commissioning.rooms import read_rooms
from service.core.errors import InputError
from service.site.schema import Place
from service.site.section import parse_section


def init(
    rooms: Annotated[Path, typer.Argument(metavar="ROOMS", help="The table of rooms: CSV or xlsx.")],
    latitude: Annotated[float, typer.Option(help="Degrees north.")],
    longitude: Annotated[float, typer.Option(help="Degrees east; west is negative.")],
    timezone: Annotated[str, typer.Option(help="Like Europe/Amsterdam.")],
    built: Annotated[int, typer.Option(min=1000, max=2200, metavar="YEAR", help="Built, or last insulated.")],
    output: Annotated[Path, typer.Option(help="The site file to write.")] = Path("site.toml"),
    name: Annotated[str | None, typer.Option(help="The building's name. Default: that of the site file.")] = None,
    use: Annotated[Use, typer.Option(help="Sets the hours and the gains.")] = "office",
    water: Annotated[str, typer.Option(help="Supply/return in °C on which the table's outputs hold.")] = "75/65",
    holidays: Annotated[str | None, typer.Option(help="Close on public holidays: a code like NL or DE-BY.")] = None,
    source: Annotated[
        list[str] | None,
        typer.Option(metavar="KIND[=KW]", help="boiler, heat-pump or district. Repeat it, the first to run first."),
    ] = None,
    rating: Annotated[
        list[str] | None,
        typer.Option(metavar="A7/W35,COP,KW", help="A point of the heat pump's data sheet; repeat it."),
    ] = None,
    pump: Annotated[PumpMode, typer.Option(help="How the circuits' pumps run.")] = "fixed-speed",
    bms_curve: Annotated[
        str | None, typer.Option(metavar="OUTDOOR:SUPPLY,...", help="Steer by an offset to this curve of the BMS.")
    ] = None,
    hot_water: Annotated[
        bool, typer.Option("--hot-water", help="The sources also charge a tank, with priority.")
    ] = False,
    encoding: Annotated[str | None, typer.Option(help="Of the table, if it cannot be told.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the site file if it exists.")] = False,
) -> None:
    """Make a first site file from a table of rooms."""
    where = {"name": name or output.stem, "latitude": latitude, "longitude": longitude, "timezone": timezone}
    plant = parse_plant(source or (), rating or (), pump, bms_curve, hot_water)
    particulars = Particulars(parse_section(Place, where), built, use, *_water_c(water), holidays, plant)
    table, notes = read_rooms(rooms, encoding)
    table, assumed = with_circuits(table)
    text, site = draft(table, particulars)
    if output.exists() and output.samefile(rooms):
        raise InputError(f"--output {output}: that is the table of rooms; name another file")
    _write(output, text, force)
    for remark in (
        *(f"note: {note}" for note in notes + assumed),
        *(f"doubt: {doubt}" for doubt in plausibility_warnings(site)),
    ):
        err.print(remark, soft_wrap=True)
    radiators = sum(len(zone.radiators) for zone in site.zones.values())
    out.print(
        f"Wrote {output}: {len(site.zones)} zones, {len(site.walls)} walls, {radiators} radiators.", soft_wrap=True
    )
    out.print(f"Read it, then run: hydronic check {output}", soft_wrap=True)


def _water_c(text: str) -> tuple[float, float]:
    match = re.fullmatch(r"(\d+(?:\.\d+)?)/(\d+(?:\.\d+)?)(?:/20)?", text.strip())
    if not match or not 25 <= float(match[2]) <= float(match[1]) - 3 or not 35 <= float(match[1]) <= 110:
        raise InputError(f"--water {text}: give supply/return in °C, like 75/65, with a supply of 35 to 110")
    return float(match[1]), float(match[2])


def _write(path: Path, text: str, force: bool) -> None:
    try:
        with path.open("w" if force else "x", encoding="utf-8", newline="\n") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{path} exists; name another file with --output, or replace it with --force") from None
    except OSError as error:
        raise InputError(f"--output {path}: {error.strerror}; name a file that can be written") from None

"""Small weather files, and sites to open them for."""

from datetime import UTC, date, datetime, timedelta

from service.core.clocks import SystemClock
from service.core.resources import OFFICE
from service.site.load import load_site
from service.weather.source import open_weather

CHICAGO = ("site.latitude=41.98", "site.longitude=-87.92", "site.timezone=America/Chicago")


def utc(*fields):
    return datetime(*fields, tzinfo=UTC)


def weather(file=None, *assignments):
    return open_weather(load_site(OFFICE, assignments), SystemClock(), file)


def knmi_text(days=3, record=lambda day, hour: (10 * hour, 36 if hour == 12 else 0)):
    """From 2022-03-01; `record` gives T and Q, or None for no line."""
    lines = ["SOURCE: made up, for a test", "", "# STN,YYYYMMDD,   HH,   FH,    T,    Q", ""]
    for day in range(1, days + 1):
        for hour in range(1, 25):
            if values := record(day, hour):
                lines.append(f"  260,202203{day:02},{hour:5},   30,{values[0]:>5},{values[1]:>5}")
    return "\n".join(lines) + "\n"


def epw_text(first=date(2001, 1, 1), days=365, location="41.98,-87.92,-6.0,201", sun=(300, 400, 100)):
    """The temperature spells the date: month + day / 100. The sun shines in the hour that ends at 12:00."""
    lines = [f"LOCATION,Test, upon Sea,IL,USA,TMY3,725300,{location}", "COMMENTS 1,made up", "DATA PERIODS,1,1,Data"]
    for day in (first + timedelta(days=number) for number in range(days)):
        for hour in range(1, 25):
            light = ",".join(map(str, sun)) if hour == 12 else "0,0,0"
            lines.append(
                f"{day:%Y},{day.month},{day.day},{hour},60,?9,{day.month + day.day / 100},0,0,0,0,0,0,{light},0"
            )
    return "\n".join(lines) + "\n"

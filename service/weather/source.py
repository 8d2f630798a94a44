"""Opens the weather source that a site names."""

from pathlib import Path

from service.core.plugins import load_plugin
from service.ports import Clock, Weather
from service.site.schema import Site


def open_weather(site: Site, clock: Clock, file: Path | None = None) -> Weather:
    """`file`, from `--weather`, takes the place of the site's own source."""
    if file is not None:
        site = site.model_copy(update={"weather": site.weather.model_copy(update={"source": "file", "file": file})})
    source: Weather = load_plugin("weather", site.weather.source, "weather.source")(site, clock)
    return source

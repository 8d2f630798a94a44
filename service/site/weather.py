"""Where the weather comes from."""

from pydantic import Field

from service.site.section import Secret, Section, SitePath


class WeatherSettings(Section):
    """The weather source."""

    source: str = Field("synthetic", description="`open-meteo`, `file` or `synthetic`.")
    file: SitePath | None = Field(None, description="`file`: a KNMI hourly file (zipped too) or an EPW file.")
    api_key: Secret | None = Field(None, description="`open-meteo`: a commercial key.")
    seed: int = Field(0, ge=0, description="`synthetic`: the same seed gives the same weather.")

"""Where the weather comes from."""

from typing import Any, Self

from pydantic import Field, HttpUrl, model_validator

from service.site.section import Secret, Section, SitePath, refuse


class WeatherSettings(Section):
    """The weather source."""

    source: str = Field(
        "synthetic",
        description="`open-meteo`, `file`, `synthetic` or an installed third party's. `file` if one is named.",
    )
    file: SitePath | None = Field(None, description="`file`: a KNMI hourly file (zipped too) or an EPW file.")
    api_key: Secret | None = Field(None, description="`open-meteo`: a commercial key.")
    url: HttpUrl | None = Field(None, description="`open-meteo`: a server of your own, without the `/v1/...` path.")
    timeout_s: float = Field(10, gt=0, le=120, description="`open-meteo`: longest wait for a reply.")
    seed: int = Field(0, ge=0, description="`synthetic`: the same seed gives the same weather.")

    @model_validator(mode="before")
    @classmethod
    def _a_file_is_a_source(cls, table: Any) -> Any:
        return {"source": "file", **table} if isinstance(table, dict) and "file" in table else table

    @model_validator(mode="after")
    def _source_has_what_it_needs(self) -> Self:
        if self.source == "file" and self.file is None:
            raise refuse("file", "missing; give the path of a KNMI hourly file or an EPW file")
        if "source" not in self.model_fields_set and (self.api_key or self.url):
            raise refuse("source", 'missing; set it to "open-meteo", or the weather is synthetic')
        return self

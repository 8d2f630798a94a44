"""Where records are kept."""

from typing import Self
from urllib.parse import parse_qs, urlsplit

from pydantic import Field, field_validator, model_validator

from service.site.section import Secret, Section, refuse

_EXAMPLE = '"postgresql://user@host:5432/database"'


class StorageSettings(Section):
    """Where records are kept, and for how long."""

    url: str | None = Field(None, description=f"A PostgreSQL database, like {_EXAMPLE}. Default: SQLite in --data-dir.")
    password: Secret | None = Field(None, description="The password of the user in `url`.")
    keep_days: int = Field(
        730, ge=1, le=36_500, description="How long cycles, history, ended alarms and the audit log are kept."
    )
    keep_plans_days: int = Field(14, ge=1, le=36_500, description="How long each cycle's plan and forecast are kept.")
    spool_mb: float = Field(
        100, gt=0, le=100_000, description="Disk for records that wait for the database. Beyond it the oldest are lost."
    )

    @field_validator("url")
    @classmethod
    def _is_postgresql(cls, url: str) -> str:
        try:
            parts = urlsplit(url)
            _ = parts.port
        except ValueError:
            raise ValueError(f"cannot read the host and port; write it like {_EXAMPLE}, with no password") from None
        if parts.scheme not in ("postgresql", "postgres", "postgresql+psycopg") or not parts.path.strip("/"):
            raise ValueError(f"write it like {_EXAMPLE}, or leave it out for SQLite in --data-dir")
        if parts.password is not None or "password" in parse_qs(parts.query):
            raise ValueError('secrets stay out of the site file; move it to storage.password = { env = "NAME" }')
        return url

    @model_validator(mode="after")
    def _password_has_a_use(self) -> Self:
        if self.password and not self.url:
            raise refuse("password", "SQLite takes no password; remove it, or set storage.url")
        return self

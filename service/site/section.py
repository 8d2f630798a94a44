"""The base of every table in the site file, and the wording of its errors."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    model_validator,
)
from pydantic_core import ErrorDetails, PydanticCustomError

from service.core.errors import InputError, suggest

MAX_PROBLEMS_SHOWN = 10


def refuse(key: str, cure: str) -> PydanticCustomError:
    """An error for a validator to raise about a key at or below its own table."""
    return PydanticCustomError("refused", "{cure}", {"key": key, "cure": cure})


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, hide_input_in_errors=True)

    @model_validator(mode="before")
    @classmethod
    def _keys_are_known(cls, table: Any) -> Any:
        if isinstance(table, Mapping) and cls.model_config.get("extra") == "forbid":
            fields = {field.alias or name: field for name, field in cls.model_fields.items()}
            for key, value in table.items():
                if key not in fields:
                    raise refuse(key, f"unknown key; {suggest(str(key), fields)}")
                if isinstance(value, bool) and fields[key].annotation in (int, float, int | None, float | None):
                    raise refuse(key, "give a number, not true or false")
        return table


def _from_site_dir(path: Path, info: ValidationInfo) -> Path:
    return Path((info.context or {}).get("site_dir", "")) / path.expanduser()


SitePath = Annotated[Path, AfterValidator(_from_site_dir)]


class Secret(Section):
    """Where a secret is kept. The site file never holds the secret itself."""

    env: str | None = Field(None, description="Environment variable that holds it.")
    file: SitePath | None = Field(None, description="File that holds it.")

    @model_validator(mode="before")
    @classmethod
    def _is_not_literal(cls, value: Any) -> Any:
        if not isinstance(value, Mapping | Secret):
            raise ValueError('secrets stay out of the site file; write { env = "NAME" } or { file = "path" }')
        return value

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.env is None) == (self.file is None):
            raise ValueError("give exactly one of env and file")
        return self

    def reveal(self, place: str) -> str:
        if self.file is None:
            value, cure = os.environ.get(self.env or "", ""), f"set the environment variable {self.env}"
        else:
            cure = f"put it in {self.file}"
            try:
                value = self.file.read_text(encoding="utf-8-sig")
            except (OSError, UnicodeError) as error:
                raise InputError(f"{place}: cannot read the secret as text; {cure}, readable by this user") from error
        if not value.strip():
            raise InputError(f"{place}: the secret is empty or missing; {cure}")
        return value.strip()


SectionT = TypeVar("SectionT", bound=BaseModel)


def parse_section(kind: type[SectionT], table: Any, place: str = "", site_dir: Path = Path()) -> SectionT:
    """Validate a table whose dotted key is `place`."""
    try:
        return kind.model_validate(table, context={"site_dir": site_dir})
    except ValidationError as error:
        problems = [_describe(details, place) for details in error.errors()]
        if len(problems) > MAX_PROBLEMS_SHOWN:
            problems[MAX_PROBLEMS_SHOWN:] = [f"and {len(problems) - MAX_PROBLEMS_SHOWN} more"]
        raise InputError("\n  ".join(problems)) from None


def _describe(details: ErrorDetails, place: str) -> str:
    key = place
    for part in (*details["loc"], details.get("ctx", {}).get("key", "")):
        if isinstance(part, int):
            key += f"[{part + 1}]"
        elif part and part != "[key]":
            key += ("." if key else "") + (part if part.isprintable() else repr(part))
    message = details["msg"].removeprefix("Value error, ").replace("Input should", "should")
    if details["type"] == "missing":
        message = "missing; add it"
    elif details["type"] in ("model_type", "dict_type"):
        message = "should be a table, such as { key = value }"
    elif details["type"] in ("list_type", "tuple_type"):
        message = "should be a list; put it in square brackets"
    elif details["type"] not in ("refused", "value_error") and isinstance(details["input"], int | float):
        message += f", not {details['input']}"
        if details["type"] == "greater_than_equal" and key.endswith("_w") and details["input"] > 0:
            message += "; give watts, not kilowatts"
    return f"{key}: {message}" if key else message

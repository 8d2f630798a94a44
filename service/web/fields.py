"""Types that several routes share."""

from datetime import UTC, date, datetime
from typing import Annotated, Any, Generic, TypeVar

from fastapi import Query
from pydantic import AfterValidator, AwareDatetime, BaseModel, BeforeValidator, Field

_FIRST_YEAR, _LAST_YEAR = 1971, 2200


def _is_text(value: Any) -> Any:
    """Pydantic would read a number as Unix time, and 20250106 is not meant so."""
    if not isinstance(value, str) or value[4:5] != "-":
        raise ValueError("write it in ISO 8601, like 2025-01-06 for a date and 2025-01-06T08:00:00Z for a time")
    return value


def _is_near(value: date) -> date:
    if not _FIRST_YEAR <= value.year <= _LAST_YEAR:
        raise ValueError(f"must lie between the years {_FIRST_YEAR} and {_LAST_YEAR}")
    return value.astimezone(UTC) if isinstance(value, datetime) else value


def _with_plus(value: Any) -> Any:
    """In a query, the plus of an offset arrives as a space unless it was escaped."""
    return value[:-6] + "+" + value[-5:] if isinstance(value, str) and value[-6:-5] == " " and "T" in value else value


Moment = Annotated[AwareDatetime, BeforeValidator(_is_text), BeforeValidator(_with_plus), AfterValidator(_is_near)]
Day = Annotated[date, BeforeValidator(_is_text), AfterValidator(_is_near)]
Limit = Annotated[int, Query(ge=1, le=1000, description="The most items on a page.")]
BeforeId = Annotated[int | None, Query(ge=0, le=2**53, description="Only older items: the `next` of the page before.")]

ItemT = TypeVar("ItemT")
IdT = TypeVar("IdT")


class Page(BaseModel, Generic[ItemT, IdT]):
    items: list[ItemT] = Field(description="Newest first.")
    next: IdT | None = Field(description="Give it as `before` for the next page; null on the last.")


def page_of(items: list[Any], limit: int) -> dict[str, Any]:
    """`items` holds one more than `limit` if there is another page."""
    return {"items": items[:limit], "next": items[limit - 1].id if len(items) > limit else None}

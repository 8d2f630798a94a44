"""What every route that changes something shares: the operator's token, the audit log, and asking once more."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Request
from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from service.core.errors import first_few
from service.records import AuditEntry
from service.runtime.operator import RefusedError
from service.site.comfort import Schedule
from service.site.schema import MAX_ZONES
from service.web.access import Daemon, operator
from service.web.errors import documented

Text = Annotated[str, Field(max_length=200, pattern=r"^[^\x00-\x1f]*$")]
Temperature = Annotated[float, Field(ge=5, le=40, strict=True)]
ZoneNames = Annotated[
    list[Text], Field(min_length=1, max_length=MAX_ZONES), AfterValidator(lambda names: list(dict.fromkeys(names)))
]


def changing_router(tag: str) -> APIRouter:
    """Its routes need the operator token."""
    return APIRouter(tags=[tag], dependencies=[Depends(operator)], responses=documented(400, 403, 409, 413))


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class BandBody(Body):
    ask_if_unusual: bool = Field(
        False, exclude=True, description="Answer 428, and change nothing, if a band is far from the usual one."
    )

    def ask(self, daemon: Daemon, zones: Sequence[str] | None, doubt: Callable[[Schedule], str | None]) -> None:
        """`doubt` gets each schedule that now holds in the zones."""
        for group in daemon.runtime.settings.schedules if self.ask_if_unusual else ():
            named = [zone for zone in group.zones if zones is None or zone in zones]
            if named and (why := doubt(group.schedule)):
                raise HTTPException(428, f"{why} in {first_few(named, 3)}")


class Auditor:
    def __init__(self, request: Request, daemon: Daemon) -> None:
        self._daemon = daemon
        self._who = f"operator at {request.client.host}" if request.client else "operator"

    @contextmanager
    def __call__(self, action: str, **detail: Any) -> Iterator[dict[str, Any]]:
        """A refusal is logged too: a change that could not be saved is in force all the same."""
        try:
            yield detail
        except RefusedError as error:
            self._log(action, detail | {"refused": str(error)})
            raise
        self._log(action, detail)

    def _log(self, action: str, detail: dict[str, Any]) -> None:
        runtime = self._daemon.runtime
        runtime.saver.add_audit(AuditEntry(runtime.clock.now(), self._who, action, detail))
        runtime.saver.flush()


Audited = Annotated[Auditor, Depends()]

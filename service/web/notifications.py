"""Routes for where alarms are sent, and for sending a test there."""

from fastapi import APIRouter, Depends
from pydantic import BaseModel

from service.alarms.notifier import DestinationState
from service.runtime.operator import RefusedError
from service.web.access import Daemon, operator
from service.web.actions import Audited
from service.web.errors import documented

TEST_WAIT_S = 10.0  # less than the page waits for a reply

router = APIRouter(tags=["Notifications"])


class Destinations(BaseModel):
    items: list[DestinationState]


@router.get("/notifications", summary="Where alarms are sent, and whether they arrive")
async def notifications(daemon: Daemon) -> Destinations:
    return Destinations(items=daemon.runtime.notifier.states())


@router.post(
    "/notifications/test",
    summary="Send a test to everyone in `operation.notify`",
    description="It has gone out where `problem` is null and `testing` is false. A slow one is still `testing`.",
    dependencies=[Depends(operator)],
    responses=documented(403, 409),
)
def send_test(daemon: Daemon, audited: Audited) -> Destinations:
    notifier = daemon.runtime.notifier
    with audited("send-test"):
        if not any(each.takes_tests for each in notifier.states()):
            raise RefusedError("there is nobody to send a test to; list them under operation.notify in the site file")
        notifier.send_test(TEST_WAIT_S)
    return Destinations(items=notifier.states())

"""Priva's cloud API for buildings. It has run against a stand-in only: docs/connecting.md says what is assumed."""

from adapters.priva.bms import PrivaBms
from service.ports import Bms, Connection


def connect(connection: Connection) -> Bms:
    return PrivaBms(connection)

"""The tables. A change here needs a migration. Times are Unix seconds, and ids count up for each site."""

from typing import Any

from sqlalchemy import BigInteger, Boolean, Column, Index, Integer, LargeBinary, MetaData, Table, Text

metadata = MetaData()


def _table(name: str, *parts: Any) -> Table:
    return Table(name, metadata, Column("site", Text, primary_key=True), *parts)


def _key(name: str, kind: Any) -> Column[Any]:
    return Column(name, kind, primary_key=True, autoincrement=False)


def _required(name: str, kind: Any) -> Column[Any]:
    return Column(name, kind, nullable=False)


cycles = _table(
    "cycles",
    _key("id", BigInteger),
    _required("uid", Text),
    _required("time_s", BigInteger),
    _required("mode", Text),
    _required("actor", Text),
    _required("fallback", Boolean),
    _required("record", LargeBinary),  # zlib of the JSON form, less what `plans` holds
    Index("cycles_by_time", "site", "time_s", "uid", unique=True),
)

plans = _table(
    "plans",
    _key("cycle_id", BigInteger),
    _required("time_s", BigInteger),
    _required("record", LargeBinary),
    Index("plans_by_time", "site", "time_s"),
)

# Positions are only ever added, so that old rows of `history` keep their meaning when the building is edited.
# Two have one name if a zone was given its former name only after it had run under the new one.
series = _table("series", _key("position", Integer), _required("name", Text))

history = _table(
    "history",
    _key("resolution_s", Integer),
    _key("time_s", BigInteger),
    _required("means", LargeBinary),  # little-endian doubles, by position in `series`
)

alarms = _table(
    "alarms",
    _key("id", Text),
    _required("start_s", BigInteger),
    Column("end_s", BigInteger),
    _required("record", Text),
    Index("alarms_by_start", "site", "start_s", "id"),
)

audit = _table(
    "audit",
    _key("id", BigInteger),
    _required("uid", Text),
    _required("time_s", BigInteger),
    _required("record", Text),
    Index("audit_by_time", "site", "time_s", "uid", unique=True),
)

calibrations = _table(
    "calibrations",
    _key("id", Integer),  # its version
    _required("time_s", BigInteger),
    _required("origin", Text),
    _required("reason", Text),
    _required("body", Text),
)

adoptions = _table(
    "adoptions",
    _key("id", Integer),
    _required("time_s", BigInteger),
    Column("version", Integer),
    _required("who", Text),
    _required("reason", Text),
)

renamings = _table(
    "renamings",
    _key("id", Integer),
    _required("uid", Text),
    _required("next_cycle", BigInteger),  # the first id that has the new names, as the next
    _required("next_calibration", Integer),
    _required("record", Text),
)

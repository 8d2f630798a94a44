import csv
import io

import numpy as np
import pytest

from tests.storage import samples
from tests.web.serving import client_of, day_in_control

HOUR = {"start": "2026-01-12T10:00:00Z", "end": "2026-01-12T11:00:00Z", "series": "room-2.temperature_c"}


def test_an_hour_is_the_mean_of_its_quarters(api):
    recorded = [record.zones["room-2"].temperature_c for record in day_in_control()[1][8:12]]
    fine, coarse = (api.get("history", params=HOUR | {"resolution": name}).json() for name in ("15m", "1h"))
    assert fine["series"] == {HOUR["series"]: pytest.approx(recorded, abs=1e-4)}
    assert coarse["series"] == {HOUR["series"]: [pytest.approx(np.mean(recorded), abs=1e-4)]}
    assert coarse["time"] == [HOUR["start"]]


def test_gaps_are_null_and_an_unescaped_plus_is_read(api):
    page = api.get("history?start=2026-01-12T08:45:00+01:00&end=2026-01-12T08:15:00Z&series=outdoor_c").json()
    assert [value is None for value in page["series"]["outdoor_c"]] == [True, False]


def test_pages_join_up_to_the_whole(api):
    whole, times, reply = api.get("history").json(), [], api.get("history?limit=40")
    while "next" in reply.links:
        times += reply.json()["time"]
        reply = api.get("history" + reply.links["next"]["url"])
    assert times + reply.json()["time"] == whole["time"] and len(times) == 80
    assert whole["time"][-1] == "2026-01-13T10:00:00Z" and whole["next"] is None


def test_cycles_page_newest_first(api):
    ids, page = [], {"next": 2**40}
    while page["next"]:
        page = api.get("cycles", params={"limit": 35, "before": page["next"]}).json()
        ids += [item["id"] for item in page["items"]]
    assert ids == sorted(set(ids), reverse=True) and len(ids) == 105
    assert api.get(f"cycles/{ids[0]}").json()["plan"]["supply_c"] == day_in_control()[1][-1].plan.supply_c
    assert api.get("cycles/9999").status_code == 404


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("start=2020-01-01T00:00:00Z", "1100 days"),
        ("start=2026-01-13T00:00:00Z&end=2026-01-12T00:00:00Z", "after the start"),
        ("start=1768204800", "ISO 8601"),
        ("series=suply_c", "did you mean 'supply_c'"),
        ("resolution=5m", "resolution: should be '15m'"),
    ],
)
def test_a_bad_query_names_the_cure(api, query, words):
    assert words in api.get(f"history?{query}").json()["error"]["message"]


@pytest.mark.parametrize("delimiter", ",;")
def test_no_name_becomes_a_formula_in_a_spreadsheet(office, tmp_path, delimiter):
    names = ("=1+1", "-1 cellar", "@home", 'a;=2+2,"b"', "Café")
    record = samples.cycle(0, names, readings={"outdoor_c": -3.5})
    with client_of(office, [record], tmp_path) as client:
        text = client.get("history?format=csv&start=2024-01-01T00:00:00Z").content.decode("utf-8-sig")
    cells = next(csv.reader(io.StringIO(text), delimiter=delimiter))
    assert not [cell for cell in cells if cell.startswith(tuple("=+-@"))]
    (row,) = csv.DictReader(io.StringIO(text))
    assert (row["time"], row["outdoor_c"], row["Café.low_c"]) == ("2024-01-01T01:00:00+01:00", "-3.5", "20.0")

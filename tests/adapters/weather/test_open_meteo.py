import json
import threading
from datetime import date, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pytest

from adapters.weather.open_meteo import OpenMeteo
from service.core.clocks import ManualClock
from service.core.errors import InputError
from service.core.resources import OFFICE
from service.core.timegrid import DAY_S, STEP
from service.ports import WeatherError
from service.site.load import load_site
from service.trends.log import TrendLog
from service.trends.weather import weather_for_log
from tests.adapters.weather.sources import utc, weather

NOW = utc(2026, 3, 2, 9)


class StandIn(ThreadingHTTPServer):
    """Answers as Open-Meteo documents. The temperature spells the time: the UTC day of the month + hour / 24."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.clock, self.requests, self.reply, self.spoil = ManualClock(NOW), [], None, lambda reply: None
        self.answering = threading.Event()
        self.answering.set()

    def answer(self, query):
        if "start_date" in query:
            first, last = (
                (date.fromisoformat(query[key]) - date(1970, 1, 1)).days for key in ("start_date", "end_date")
            )
        else:
            today = int(self.clock.now().timestamp() // DAY_S)
            first, last = today - int(query["past_days"]), today + int(query["forecast_days"]) - 1
        reply = {
            name: table(np.arange(first * DAY_S, (last + 1) * DAY_S, interval_s), query[name], noon_w_m2)
            for name, interval_s, noon_w_m2 in (("hourly", 3600, 100), ("minutely_15", 900, 200))
            if name in query
        }
        self.spoil(reply)
        return 200, json.dumps(reply)

    def source(self, *assignments):
        settings = ["weather.source=open-meteo", f"weather.url=http://127.0.0.1:{self.server_port}", *assignments]
        return OpenMeteo(load_site(OFFICE, settings), self.clock, lambda: self.clock.now().timestamp())


def table(time_s, variables, noon_w_m2):
    columns = {name: np.where(time_s % DAY_S == DAY_S / 2, noon_w_m2, 0).tolist() for name in variables.split(",")}
    days = time_s.astype("datetime64[s]")
    temperature_c = 1 + (days - days.astype("datetime64[M]")).astype(float) / DAY_S
    return columns | {"time": time_s.tolist(), "temperature_2m": temperature_c.tolist()}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        query = dict(parse_qsl(urlsplit(self.path).query))
        self.server.requests.append((self.path, self.headers))
        if not self.server.answering.wait(1):
            return
        status, body = self.server.reply or self.server.answer(query)
        self.send_response(status)
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server():
    with StandIn() as stand_in:
        threading.Thread(target=stand_in.serve_forever, args=(0.01,), daemon=True).start()
        yield stand_in
        stand_in.shutdown()


def test_radiation_is_the_mean_of_the_quarter_hour_that_ends_at_its_stamp(server):
    series = server.source().series(utc(2026, 3, 2), 96)
    assert list(np.flatnonzero(series.ghi_w_m2)) == [47]
    assert series.dni_w_m2[47] == pytest.approx(200)
    assert series.outdoor_c == pytest.approx(2 + (np.arange(96) + 0.5) / 96)


def test_hourly_values_stand_in_for_null_quarter_hours(server):
    server.spoil = lambda reply: reply["minutely_15"].update(temperature_2m=[None] * len(reply["minutely_15"]["time"]))
    assert server.source().series(utc(2026, 3, 2, 11), 4).ghi_w_m2.mean() == pytest.approx(100)


def test_a_day_of_cycles_stays_far_inside_the_quota(server):
    source = server.source()
    for _ in range(96):
        source.series(server.clock.now() - STEP, 200)
        server.clock.advance()
    assert len(server.requests) == 48
    assert "past_days=7&forecast_days=6" in server.requests[0][0]  # under two weeks: one call


def test_the_past_comes_from_the_archive_once_and_joins_the_forecast(server):
    source = server.source()
    for _ in range(2):
        series = source.series(utc(2026, 2, 20), 8 * 96)
    assert series.outdoor_c == pytest.approx(20 + (np.arange(8 * 96) + 0.5) / 96)
    assert [urlsplit(path).path for path, _ in server.requests] == ["/v1/archive", "/v1/forecast"]


def test_the_key_goes_in_a_header_and_into_no_message(server, monkeypatch):
    monkeypatch.setenv("METEO_KEY", "made-up-key")
    server.reply = 400, '{"error": true, "reason": "made-up-key is invalid"}'
    with pytest.raises(WeatherError, match=r"HTTP 400 \(\*\*\* is invalid\).*weather.api_key"):
        server.source("weather.api_key.env=METEO_KEY").series(NOW, 4)
    path, headers = server.requests[0]
    assert headers["X-Api-Key"] == "made-up-key"
    assert "made-up-key" not in path


def test_a_key_selects_the_commercial_hosts(monkeypatch):
    monkeypatch.setenv("METEO_KEY", "made-up-key")
    assert weather(None, "weather.source=open-meteo").endpoint("forecast") == "https://api.open-meteo.com/v1/forecast"
    paid = weather(None, "weather.source=open-meteo", "weather.api_key.env=METEO_KEY")
    assert paid.endpoint("archive") == "https://customer-archive-api.open-meteo.com/v1/archive"


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        ((429, '{"error": true, "reason": "limit exceeded"}'), "HTTP 429 .limit exceeded.; the quota"),
        ((502, "<html>Bad gateway</html>"), "HTTP 502"),
        ((200, "<html>Log in</html>"), "not a table of weather"),
        ((200, "{}"), "no values"),
        ((200, '{"hourly": {"time": [1, 2], "temperature_2m": [1], "shortwave_radiation": [0, 0]}}'), "not a table"),
        ((200, '{"hourly": {"time": [1], "temperature_2m": ["x"], "shortwave_radiation": [0]}}'), "not a table"),
        ((200, '{"hourly": {"time": [0], "temperature_2m": [null], "shortwave_radiation": [null]}}'), "no values"),
    ],
)
def test_a_bad_reply_is_an_error_that_is_not_hammered_and_passes(server, reply, message):
    source, server.reply = server.source(), reply
    for _ in range(3):
        with pytest.raises(WeatherError, match=message):
            source.series(NOW, 4)
    assert len(server.requests) == 1
    server.reply = None
    server.clock.advance()
    assert len(source.series(NOW, 4).outdoor_c) == 4


def test_a_long_run_of_nulls_is_an_error_until_the_next_cycle(server):
    def spoil(reply):
        for columns in reply.values():
            late = np.array(columns["time"]) > NOW.timestamp() + 3600
            columns["temperature_2m"] = np.where(late, None, columns["temperature_2m"]).tolist()

    source, server.spoil = server.source(), spoil
    with pytest.raises(WeatherError, match="no weather from 2026-03-02 10:00"):
        source.series(NOW, 48)
    server.spoil = lambda reply: None
    server.clock.advance()
    assert np.isfinite(source.series(NOW, 48).outdoor_c).all()


def test_a_server_that_hangs_times_out(server):
    server.answering.clear()
    with pytest.raises(WeatherError, match=r"no reply within 0\.1 s"):
        server.source("weather.timeout_s=0.1").series(NOW, 4)


def test_the_far_future_is_refused_without_a_call(server):
    with pytest.raises(WeatherError, match="days ahead"):
        server.source().series(NOW + timedelta(days=30), 4)
    assert not server.requests


@pytest.mark.parametrize(("name", "table_name"), [("hourly", "hourly"), ("15min", "minutely_15")])
def test_recorded_replies_with_local_times(server, shared_data, name, table_name):
    text = (shared_data / "weather" / f"open_meteo_{name}.json").read_text()
    reply = json.loads(text)
    columns, per_hour = reply[table_name], 1 if name == "hourly" else 4
    midnight = utc(*map(int, columns["time"][0][:10].split("-")))  # 01:00 in the reply's own time
    server.reply, server.clock = (200, text), ManualClock(midnight)
    source = server.source(f"site.latitude={reply['latitude']}", f"site.longitude={reply['longitude']}")
    series = source.series(midnight, 96)
    recorded_w_m2 = columns.get("shortwave_radiation") or columns["shortwave_radiation_instant"]
    assert series.ghi_w_m2.mean() == pytest.approx(np.mean(recorded_w_m2[: 24 * per_hour]), rel=0.01)
    assert series.outdoor_c[0] == pytest.approx(columns["temperature_2m"][per_hour], abs=0.15)
    noon_h = np.average(np.arange(96) + 0.5, weights=series.ghi_w_m2) / 4
    assert noon_h == pytest.approx(12.2 - reply["longitude"] / 15, abs=0.5)
    assert 200 < series.dni_w_m2.max() <= 1100


def test_a_trend_log_takes_its_weather_from_the_archive(server):
    site = load_site(OFFICE, ["weather.source=open-meteo", f"weather.url=http://127.0.0.1:{server.server_port}"])
    log = TrendLog(utc(2022, 1, 10), {"room-2.temperature_c": np.full(960, 20.0)})
    found = weather_for_log(site, log)
    assert found.series.outdoor_c == pytest.approx(10 + (np.arange(960) + 0.5) / 96)
    assert found.series.ghi_w_m2.sum() / 4 == pytest.approx(10 * 100)
    server.reply = 503, ""
    with pytest.raises(InputError, match=r"no outdoor temperature.*HTTP 503"):
        weather_for_log(site, log)

from datetime import UTC, datetime

import numpy as np
import pytest
from numpy import cos, sin

from service.core.resources import OFFICE
from service.model.layout import faces
from service.model.sun import sun_on_faces
from service.ports import WeatherSeries
from service.site.load import load_site


def papers_cosine(day, hour_utc, latitude_deg, east_deg, tilt_deg, compass_deg):
    b = np.radians((day - 1) * 360 / 365)
    delta = 0.0069 - 0.4 * cos(b) + 0.07 * sin(b) - 0.0068 * cos(2 * b) + 0.00091 * sin(2 * b)
    delta += -0.0027 * cos(3 * b) + 0.0015 * sin(3 * b)
    e = 229.2 * (0.000075 + 0.001868 * cos(b) - 0.032077 * sin(b) - 0.014615 * cos(2 * b) - 0.04089 * sin(2 * b))
    omega = np.radians(15 * ((4 * east_deg + e) / 60 + hour_utc - 12))
    phi, beta, gamma = np.radians([latitude_deg, tilt_deg, compass_deg - 180])
    return (
        sin(delta) * (sin(phi) * cos(beta) - cos(phi) * sin(beta) * cos(gamma))
        + cos(delta) * cos(omega) * (cos(phi) * cos(beta) + sin(phi) * sin(beta) * cos(gamma))
        + cos(delta) * sin(beta) * sin(gamma) * sin(omega)
    )


@pytest.mark.parametrize(("latitude", "longitude"), [(51.66, 5.62), (41.98, -87.92), (-33.9, 151.2)])
@pytest.mark.parametrize("month", [1, 4, 7])
def test_sun_on_each_face_is_the_papers(latitude, longitude, month):
    site = load_site(OFFICE, [f"site.latitude={latitude}", f"site.longitude={longitude}"])
    start, ones = datetime(2022, month, 10, tzinfo=UTC), np.ones(96)
    found = sun_on_faces(site, WeatherSeries(start, 0 * ones, 400 * ones, 600 * ones, 100 * ones))
    when = start.timetuple().tm_yday, (np.arange(96) + 0.5) / 4, latitude, longitude
    height = papers_cosine(*when, 0, 0)
    clear_of_horizon = np.abs(height) > 0.01
    for column, (tilt, compass) in enumerate(faces(site)):
        slope = cos(np.radians(tilt))
        beam = 600 * np.maximum(papers_cosine(*when, tilt, compass), 0) * (height > 0)
        expected = beam + 100 * (1 + slope) / 2 + 400 * 0.2 * (1 - slope) / 2
        assert found[clear_of_horizon, column] == pytest.approx(expected[clear_of_horizon], abs=2)

from datetime import datetime

import pytest

from hivehive.core.sun import sun_height_deg


@pytest.mark.parametrize(
    ("moment", "latitude", "longitude", "by_pyephem"),
    [
        ("2026-06-21T11:15Z", 48.14, 11.58, 65.3),
        ("2026-11-03T07:00Z", 48.14, 11.58, 7.76),
        ("2027-02-11T07:00Z", -33.87, 151.21, 22.06),
        ("2026-06-21T23:00Z", 69.65, 18.96, 3.12),
        ("2040-03-20T03:00Z", 40.71, -74.01, -40.56),
    ],
)
def test_the_sun_stands_where_an_ephemeris_says(moment, latitude, longitude, by_pyephem):
    height = sun_height_deg(datetime.fromisoformat(moment).timestamp(), latitude, longitude)
    assert height == pytest.approx(by_pyephem, abs=0.1)

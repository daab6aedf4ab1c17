import asyncio
from datetime import UTC, date, datetime, timedelta
from statistics import fmean

import pytest

from hivehive.simulate import demo
from hivehive.simulate.climate import climate_at
from hivehive.simulate.demo_hotels import demo_hotels
from hivehive.simulate.season import plan_broods
from tests.support.nests import block
from tests.support.station import eventually
from tests.support.upkeep import command


def test_the_weather_has_its_seasons():
    def of_month(year, month):
        start = datetime(year, month, 1, tzinfo=UTC)
        return [climate_at(start + timedelta(hours=hour)) for hour in range(0, 30 * 24, 3)]

    for year in range(2025, 2031):
        assert max(climate.temperature_c for climate in of_month(year, 12)) < 14
        assert 15 < fmean(climate.temperature_c for climate in of_month(year, 7)) < 23


def test_bees_nest_in_the_warm_months_and_leave_in_the_next_year():
    broods = plan_broods(block(), range(2025, 2035), 0.8, seed=1)
    opened = [brood for brood in broods if brood.opened_on != date.max]
    assert {brood.sealed_on.month for brood in broods} <= {4, 5, 6, 7, 8, 9}
    assert {brood.opened_on.month for brood in opened} <= {3, 4, 5, 6, 7}
    assert {brood.opened_on.year - brood.sealed_on.year for brood in opened} == {1}
    assert len(opened) < len(broods)
    assert set(plan_broods(block(), range(2025, 2027), 0.8, seed=1)) < set(broods)


@pytest.mark.parametrize("today", [date(2027, 1, 1), date(2027, 5, 31), date(2027, 6, 1)])
def test_the_first_round_is_short_and_reaches_from_an_earlier_year_to_today(today):
    now = datetime(today.year, today.month, today.day, 18, tzinfo=UTC)
    hotel = demo_hotels(demo.first_year(today), "")[0]
    outline = demo.in_rounds(hotel.photo_days(now))[0]
    assert outline[-1] == today
    assert len({day.year for day in outline if day.month in (4, 5, 6)}) >= 2
    assert len(outline) <= 24


async def test_the_demo_fills_a_station_once(start_station, monkeypatch, tmp_path):
    monkeypatch.setattr(demo, "in_rounds", lambda days: [[days[0], days[-1]]])
    hive = await start_station(station={"demo": True})

    async def play():
        async def ended():
            progress = await hive.guest.json("/api/demo")
            return None if progress["isFilling"] else progress

        playing = asyncio.create_task(demo.run_demo(hive.app, hive.url))
        progress = await eventually(ended, patience_s=120)
        playing.cancel()
        await asyncio.wait([playing])
        return progress["done"], progress["total"]

    assert await play() == (6, 6)
    hotels = (await hive.guest.json("/api/comparison"))["hotels"]
    assert {hotel["name"]: hotel["years"] for hotel in hotels} == {
        "Apple tree": [2026],
        "Garden wall": [2025, 2026],
        "Reed bundle": [2025, 2026],
    }
    await hive.restart()
    assert await play() == (0, 0)

    await hive.halt()
    target, folder = tmp_path / "report.html", hive.folder.root
    await command("report", target, "--hotel", "Apple tree", "--data-dir", folder)
    assert "Every photo and reading in this report is simulated" in target.read_text()

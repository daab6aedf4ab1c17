from datetime import UTC, date, datetime, timedelta

import pytest

from hivehive.seasons.forecast_models import model_for, osmia_bicornis, osmia_cornifrons
from tests.support.seasons import Plug, days, measure, plant, usual_mean_c

LATE_WINTER = date(2026, 2, 20)
UNTIL_WINTER = days(date(2024, 3, 1), LATE_WINTER)


def go_to(hive, day):
    hive.clock.jump_to(datetime(day.year, day.month, day.day, 9, tzinfo=UTC))


def two_broods():
    """The first opens from 11 to 20 April 2025. The second is sealed in that year."""
    first = [Plug(n, date(2024, 5, 1), date(2025, 4, 11 + n)) for n in range(10)]
    second = [Plug(n, date(2025, 5, 20)) for n in range(8)]
    return [*first, *second, Plug(20, date(2025, 7, 10), material="leaf")]


async def outlook(hive):
    hotels = (await hive.guest.json("/api/outlook"))["hotels"]
    return hotels[0] if hotels else None


def days_of(forecast):
    return forecast["first"], forecast["middle"], forecast["last"]


async def test_earlier_springs_give_a_range_that_warmth_moves(hive):
    await plant(hive, "shed", UNTIL_WINTER, two_broods())
    go_to(hive, date(2026, 1, 31))
    assert await outlook(hive) is None

    go_to(hive, LATE_WINTER)
    [mud] = (await outlook(hive))["expected"]
    assert (mud["plug"], mud["nests"], mud["method"], mud["years"]) == (
        "mud",
        8,
        "own_dates",
        [2025],
    )
    assert days_of(mud) == ("2026-04-06", "2026-04-15", "2026-04-24")

    # Each day brings 10 degree days, and the 50 of this year one more each: 5 days' worth.
    dates = days(date(2025, 1, 1), LATE_WINTER)
    await measure(hive, "shed", dates, lambda day: 16 if day.year == 2026 else 15)
    hotel = await outlook(hive)
    [mud] = hotel["expected"]
    assert (mud["method"], hotel["usesOpenMeteo"]) == ("own_degree_days", True)
    assert days_of(mud) == ("2026-04-03", "2026-04-10", "2026-04-17")
    assert (await hive.guest.json("/api/modules/shed/forecasts"))["forecasts"] == [mud]


async def test_plugs_that_the_first_photo_found_in_spring_count_as_wintered(hive):
    await plant(hive, "shed", days(date(2025, 4, 5), LATE_WINTER), two_broods())
    go_to(hive, LATE_WINTER)

    [mud] = (await outlook(hive))["expected"]

    assert days_of(mud) == ("2026-04-06", "2026-04-15", "2026-04-24")


async def test_a_forecast_is_announced_once_kept_and_judged(hive):
    await plant(hive, "shed", UNTIL_WINTER, two_broods(), name="Shed")

    async def alerts_on(day):
        go_to(hive, day)
        assert (await hive.run_job("forecasts")).last_success
        return [one["body"] for one in (await hive.admin.json("/api/admin/alerts"))["recent"]]

    assert await alerts_on(LATE_WINTER) == []
    told = ["8 sealed nests at Shed are likely to open between 6 April and 24 April."]
    assert await alerts_on(date(2026, 3, 30)) == await alerts_on(date(2026, 3, 31)) == told

    await hive.store.run(
        """INSERT INTO nest_changes SELECT id, 'empty', DATE '2026-04-19' + id, 0,
               DATE '2026-04-18' + id, 0, DATE '2026-04-20' + id, 0, false
           FROM nests WHERE id <= 8"""
    )
    go_to(hive, date(2026, 5, 1))
    await hive.restart()

    hotel = await outlook(hive)
    [kept] = hotel["settled"]
    assert (hotel["expected"], kept["madeOn"], kept["middle"]) == ([], "2026-02-20", "2026-04-15")
    assert kept["outcome"].pop("half")["date"] == "2026-04-23"
    assert kept["outcome"] == {"opened": 8, "inside": 5, "outside": 3, "errorDays": 8}
    await hive.admin.delete("/api/devices/shed", expect=200)
    assert await hive.store.value("SELECT count(*) FROM opening_forecasts") == 0


async def test_an_alert_within_the_range_names_no_day_that_has_passed(hive):
    await plant(hive, "shed", UNTIL_WINTER, two_broods(), name="Shed")
    go_to(hive, date(2026, 4, 15))

    await hive.run_job("forecasts")

    [alert] = (await hive.admin.json("/api/admin/alerts"))["recent"]
    assert alert["body"] == "8 sealed nests at Shed are likely to open by 24 April."


async def test_a_first_year_needs_a_named_species_with_a_model_and_its_weather(hive):
    photos = days(date(2025, 4, 1), LATE_WINTER, every=7)
    nests = await plant(hive, "shed", photos, [Plug(n, date(2025, 5, 20)) for n in range(3)])
    go_to(hive, LATE_WINTER)
    for nest, species in zip(nests, ["Osmia bicornis", "Osmia cornuta"], strict=False):
        await hive.admin.patch(f"/api/nests/{nest}", json={"species": species}, expect=200)

    async def lacks():
        return {one["lacking"]: one["nests"] for one in (await outlook(hive))["withoutForecast"]}

    assert (await outlook(hive))["expected"] == []
    assert await lacks() == {"place": 1, "model": 1, "species": 1}
    await hive.admin.patch("/api/hotels/shed", json={"location": {"lat": 48, "lng": 9}}, expect=200)
    assert await lacks() == {"weather": 1, "model": 1, "species": 1}

    def with_cold_snap(day):
        return usual_mean_c(day) - 4 * (day >= date(2025, 10, 12))

    await measure(hive, "shed", days(date(2025, 9, 1), LATE_WINTER), with_cold_snap)

    [one] = (await outlook(hive))["expected"]
    assert (one["species"], one["method"], one["nests"]) == ("Osmia bicornis", "osmia_bicornis", 1)
    assert "2026-03-25" < one["first"] < one["middle"] < one["last"] < "2026-06-01"
    assert await lacks() == {"model": 1, "species": 1}


def test_the_published_models_follow_their_rules():
    def mean_c(day):
        if day < date(2025, 10, 4):
            return {date(2025, 10, 2): 14, date(2025, 10, 3): 12}.get(day, 16)
        return 4 if day < date(2026, 3, 11) else 10

    means = {day: mean_c(day) for day in days(date(2025, 9, 1), date(2026, 6, 30))}
    # Winter begins on 7 October: 145 days of 4 °C leave int(35.48 - 8.53) + 4 mild days.
    assert osmia_bicornis(means, 2026, 50) == date(2026, 3, 11) + timedelta(30 - 1)
    assert osmia_bicornis(dict.fromkeys(means, 15), 2026, 50) is None
    spring = {day: mean for day, mean in means.items() if day.year == 2026}
    assert osmia_cornifrons(spring, 2026, 50) == date(2026, 3, 11) + timedelta(61 - 1)
    names = ["O. bicornis", "osmia  RUFA", "Rostrote Mauerbiene", "Osmia", "Gehörnte Mauerbiene"]
    assert [model_for(name) for name in names] == ["osmia_bicornis"] * 3 + [None] * 2


@pytest.mark.parametrize(
    ("last_photo", "latitude", "holes"),
    [(date(2025, 8, 31), 48, []), (date(2025, 9, 1), 48, [3, 1]), (date(2025, 9, 1), -35, [])],
)
async def test_nests_are_overdue_once_a_photo_follows_their_second_summer(
    hive, last_photo, latitude, holes
):
    plugs = [
        Plug(0, date(2024, 5, 1)),
        Plug(1, date(2025, 5, 1)),
        Plug(2, date(2023, 5, 1)),
        Plug(3, date(2024, 5, 1), date(2025, 4, 1)),
    ]
    await plant(
        hive, "shed", days(date(2024, 4, 1), last_photo), plugs, 5, latitude=latitude, longitude=9
    )
    go_to(hive, date(2025, 12, 1))

    hotel = await outlook(hive)

    assert [nest["holeNumber"] for nest in (hotel["overdue"] if hotel else [])] == holes
